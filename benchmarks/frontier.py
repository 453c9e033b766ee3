"""Size against speed, for presets of five encoders: python -m benchmarks.frontier OUT CLIP...

It writes a report and frontier.png to the folder OUT, and resumes there. It needs an ffmpeg with
VVenC on the path, and an hour or more for five clips of 33 frames at 960x540. Every encoder has one
thread; pin the command to one core, since x265 and SVT-AV1 start helpers all the same.
"""

import sys
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from codec.hybrid.presets import PRESETS
from pipelines import Experiment, Results
from pipelines.experiments.summary import speeds

ANCHOR, QPS = "x264:medium", [25, 31, 37]
PEERS = {
    "x264": ("crf", [21, 27, 33], ("superfast", "veryfast", "medium", "veryslow")),
    "x265": ("crf", [21, 27, 33], ("ultrafast", "fast", "medium", "slow", "veryslow")),
    "svt-av1": ("crf", [31, 45, 58], ("10", "8", "6", "4", "2")),
    "vvenc": ("qp", QPS, ("faster", "fast", "medium", "slow")),
}
LOOKS = {
    "lqv": ("lqv", "#d55e00"),
    "vvenc": ("VVenC (H.266)", "#0072b2"),
    "svt-av1": ("SVT-AV1", "#009e73"),
    "x265": ("x265", "#cc79a7"),
    "x264": ("x264", "#666666"),
}


def measure(out: Path, clips: list[str]) -> Results:
    pipelines = [{"name": f"lqv:{each}", "chain": f"hybrid:preset={each}"} for each in PRESETS]
    peers = [
        {"name": f"{codec}:{preset}", "codec": codec, "preset": preset, knob: ladder}
        for codec, (knob, ladder, presets) in PEERS.items()
        for preset in presets
    ]
    experiment = Experiment(
        clips, pipelines=pipelines, peers=peers, anchor=ANCHOR, qp=QPS, metrics=["psnr"]
    )
    return experiment.run(out, jobs=1)


def points_of(results: Results, family: str) -> dict[str, tuple[float, float]]:
    """For each preset, the frames that it encodes in a second and its BD-rate by luma."""
    points, rates = {}, results.rates()
    for codec in results.codecs:
        its_family, _, preset = codec.name.partition(":")
        percent = rates.of(codec.name, ANCHOR, "psnr_y").percent
        if its_family == family and percent is not None and (fps := speeds(results, codec.name)):
            points[preset] = fps[0], percent
    return points


def draw(results: Results) -> Figure:
    figure = Figure(figsize=(8, 4.8), layout="constrained")
    axes = figure.subplots()
    for family, (label, colour) in LOOKS.items():
        points, is_ours = points_of(results, family), family == "lqv"
        axes.plot(*zip(*points.values(), strict=True), "o-", color=colour, label=label)
        for preset, point in points.items():
            print(f"{family} {preset}: {point[0]:.3g} fps, {point[1]:+.1f}%")
            offset, weight = ((4, -12), "bold") if is_ours else ((0, 6), "normal")
            text = axes.annotate(preset, point, offset, textcoords="offset points")
            text.set(color=colour, size=8, weight=weight, ha="left" if is_ours else "center")
    axes.set(xscale="log", xlabel="Frames encoded in a second, on one core")
    axes.set(ylabel="Size against x264 medium, at equal luma PSNR")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda fps, _: f"{fps:g}"))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda percent, _: f"{percent:g}%"))
    axes.margins(0.09)
    axes.grid(alpha=0.3)
    axes.legend()
    return figure


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    folder = Path(sys.argv[1])
    draw(measure(folder, sys.argv[2:])).savefig(folder / "frontier.png", dpi=110)
