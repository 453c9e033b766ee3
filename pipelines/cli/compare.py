"""lqv compare"""

import json
from collections.abc import Iterable
from pathlib import Path
from time import perf_counter
from typing import Annotated, Any

import typer

from bitstream.errors import SettingError
from pipelines.cli import options
from pipelines.cli.progress import progress
from pipelines.cli.terminal import CONCEALED
from pipelines.metrics.catalogue import METRICS, STEADINESS

COMPARISON_VERSION = 1


def compare(
    reference: Annotated[str, typer.Argument(metavar="A", help="The original, or - (pipe).")],
    distorted: Annotated[
        str, typer.Argument(metavar="B", help="The video or .lqv file to judge, or - (pipe).")
    ],
    metric: options.Metrics = None,
    speed: Annotated[bool, typer.Option("--speed", help="Also time the decoding of B.")] = False,
    frames: options.FrameLimit = None,
    size: options.Size = None,
    pixel_format: options.PixelFormat = None,
    plugin: options.Plugins = None,
    as_json: options.AsJson = False,
) -> None:
    """Measure PSNR, SSIM, VMAF, flicker and more of one video against another."""
    import pipelines
    from pipelines.media.edits import Edits
    from pipelines.reader import read_edited
    from pipelines.source import Reading

    if reference == distorted == "-":
        raise SettingError("only one of the two videos can come from standard input")
    if speed and (distorted == "-" or Path(distorted).is_fifo()):
        raise SettingError("--speed reads B a second time, so B must be a file")

    def read(source: str) -> pipelines.VideoSource:
        is_coded = Path(source).suffix.lower() == ".lqv"
        edits = Edits.of() if is_coded else Edits.of(size, pixel_format=pixel_format)
        return read_edited(source, edits, Reading.of(source, keeps="all"))

    with read(reference) as original, read(distorted) as judged:
        shown = progress(original.first(frames), "comparing", original.count_within(frames))
        quality = pipelines.compare(shown, judged.first(frames), metrics=metric)
    figures: dict[str, Any] = {"version": COMPARISON_VERSION, "frames": quality.frames}
    figures |= {"identical": quality.identical, **quality.figures}
    figures |= {"worst": quality.worst, "flicker": quality.flicker}
    if speed:
        start = perf_counter()
        with read(distorted) as again:
            figures["decode_fps"] = sum(1 for _ in again.first(frames)) / (perf_counter() - start)
    figures["pooling"] = {n: METRICS[n].pooling for n in METRICS if n in ("psnr", *figures)}
    if as_json:
        rows = enumerate(zip(*quality.per_frame.values(), strict=True))
        per_frame = [
            {"frame": n, **dict(zip(quality.per_frame, row, strict=True))} for n, row in rows
        ]
        print(json.dumps(figures | {"per_frame": per_frame}, indent=1))
    else:
        print("\n".join(_lines(figures, quality.per_frame["psnr_y"])))
    if original.damage or judged.damage:
        raise typer.Exit(CONCEALED)


def _lines(figures: dict[str, Any], frame_psnrs: list[float]) -> Iterable[str]:
    names = list(figures["pooling"])
    rows = [(METRICS[name].label, _spelled(name, figures), METRICS[name].pooling) for name in names]
    worst = "; ".join(f"{METRICS[name].label} {_spelled(name, figures['worst'])}" for name in names)
    rows += zip(STEADINESS, (worst, f"{figures['flicker']:.2f}"), STEADINESS.values(), strict=True)
    width = max(len(label) for label, _, _ in rows)
    yield f"frames {figures['frames']}{', identical in every sample' * figures['identical']}"
    for label, value, method in rows:
        yield f"{label:{width}} {value}"
        yield f"{'':{width}} ({method})"
    if (lowest := min(frame_psnrs)) < max(frame_psnrs):
        yield f"{'lowest':{width}} frame {frame_psnrs.index(lowest)}, at PSNR Y {lowest:.2f} dB"
    if "decode_fps" in figures:
        yield f"{'speed':{width}} B decodes at {figures['decode_fps']:.1f} fps"


def _spelled(name: str, figures: dict[str, Any]) -> str:
    metric = METRICS[name]
    if name == "psnr":
        planes = (plane for plane in ("y", "u", "v", "yuv") if f"psnr_{plane}" in figures)
        value = ", ".join(f"{plane.upper()} {figures[f'psnr_{plane}']:.2f}" for plane in planes)
    else:
        value = metric.spell(figures[name])
    return f"{value} {metric.unit}".rstrip()
