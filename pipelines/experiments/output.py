"""The files in an experiment's folder."""

from functools import partial
from pathlib import Path

from bitstream.errors import LqvError
from pipelines.experiments.cache import FOLDER
from pipelines.experiments.findings import Findings
from pipelines.experiments.report.tables import bd_rates_csv, bd_rates_latex, results_csv
from pipelines.outputs import check_output, write_file

_FILES = ("results.json", "results.csv", "bd-rates.csv", "bd-rates.tex", "report.html")
_PLOT_LIST = ".lqv-plots"
_write = partial(write_file, overwrite=True)


def check_folder(folder: Path, overwrite: bool) -> None:
    """A folder that an experiment wrote before is taken up again. Other files are kept safe."""
    if folder.exists() and not folder.is_dir():
        raise LqvError(f"{folder} is a file, but the results need a folder")
    if folder.exists() and not (folder / FOLDER).is_dir():
        for name in _FILES:
            check_output(folder / name, overwrite)


def write_results(results: Findings, folder: Path) -> None:
    from pipelines.experiments.report.page import report_html
    from pipelines.experiments.report.plots import draw_plots

    (folder / "plots").mkdir(parents=True, exist_ok=True)
    _write(folder / "results.json", results.to_json().encode())
    _write(folder / "results.csv", results_csv(results))
    _write(folder / "bd-rates.csv", bd_rates_csv(results))
    _write(folder / "bd-rates.tex", bd_rates_latex(results).encode())
    plots, files = dict(draw_plots(results)), []
    for name, plot in plots.items():
        if "pdf" not in plot.images:  # It is only for the page's menu of anchors.
            continue
        for suffix, data in plot.images.items():
            files.append(f"{name}.{suffix}")
            _write(folder / "plots" / files[-1], data)
    _drop_earlier_plots(folder / "plots", files)
    _write(folder / "report.html", report_html(results, plots).encode())


def _drop_earlier_plots(folder: Path, current: list[str]) -> None:
    """Remove what the last run drew and this one did not, but no file of the user's."""
    listing = folder / _PLOT_LIST
    earlier = listing.read_text("utf-8", "replace").split() if listing.exists() else []
    for path in folder.iterdir():
        if path.name in earlier and path.name not in current:
            path.unlink()
    _write(listing, "\n".join(current).encode())
