"""The files in an experiment's folder."""

import csv
import io
from pathlib import Path

from bitstream.errors import LqvError
from pipelines.experiments.cache import FOLDER
from pipelines.experiments.findings import Findings
from pipelines.outputs import check_output, replacing

_FILES = ("results.json", "results.csv", "report.html")
_PLOT_LIST = ".lqv-plots"
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_folder(folder: Path, overwrite: bool) -> None:
    """A folder that an experiment wrote before is taken up again. Other files are kept safe."""
    if folder.exists() and not folder.is_dir():
        raise LqvError(f"{folder} is a file, but the results need a folder")
    if folder.exists() and not (folder / FOLDER).is_dir():
        for name in _FILES:
            check_output(folder / name, overwrite)


def write_results(results: Findings, folder: Path) -> None:
    from pipelines.experiments.plots import draw_plots
    from pipelines.experiments.report import report_html

    (folder / "plots").mkdir(parents=True, exist_ok=True)
    _write(folder / "results.json", results.to_json().encode())
    _write(folder / "results.csv", results_csv(results))
    drawings, files = {}, []
    for name, images in draw_plots(results):
        drawings[name] = images["svg"]
        for suffix, data in images.items():
            files.append(f"{name}.{suffix}")
            _write(folder / "plots" / files[-1], data)
    _drop_earlier_plots(folder / "plots", files)
    _write(folder / "report.html", report_html(results, drawings).encode())


def results_csv(results: Findings) -> bytes:
    """One row for each point of a curve."""
    knobs = {codec.name: codec.knob for codec in results.codecs}
    counts, speeds = ("setting", "frames", "bytes", "kbps", "bpp"), ("encode_fps", "decode_fps")
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["clip", "codec", "knob", *counts, *results.metrics, *speeds])
    for point in results.points:
        figures = vars(point) | point.quality
        numbers = [figures.get(key) for key in (*counts, *results.metrics, *speeds)]
        names = _as_text(point.clip), _as_text(point.codec), knobs[point.codec]
        writer.writerow([*names, *(n if n is None else round(n, 6) for n in numbers)])
    # Excel needs the mark to read UTF-8, while plain readers trip over it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _as_text(name: str) -> str:
    """With an apostrophe in front if a spreadsheet would read a formula, number or date."""
    is_number = not any(character.isalpha() and character not in "eE" for character in name)
    return f"'{name}" if is_number or name.lstrip(" ").startswith(_FORMULA_STARTS) else name


def _drop_earlier_plots(folder: Path, current: list[str]) -> None:
    """Remove what the last run drew and this one did not, but no file of the user's."""
    listing = folder / _PLOT_LIST
    earlier = listing.read_text("utf-8", "replace").split() if listing.exists() else []
    for path in folder.iterdir():
        if path.name in earlier and path.name not in current:
            path.unlink()
    _write(listing, "\n".join(current).encode())


def _write(path: Path, data: bytes) -> None:
    with replacing(path, overwrite=True) as temporary:
        temporary.write_bytes(data)
