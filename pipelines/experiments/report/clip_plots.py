"""The plots of one clip at about one rate: frame by frame, and where the bits went."""

from collections import Counter
from collections.abc import Mapping

from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipelines.experiments.findings import Findings
from pipelines.experiments.records import Point
from pipelines.experiments.report.hover import Hover
from pipelines.experiments.report.plot_style import (
    add_legend,
    legend_columns,
    letters_in,
    line_styles,
    plain_log_ticks,
    wrapped,
)
from pipelines.experiments.summary import three_digits

_SHARE_COLOURS = (
    *("#3B6C9E", "#8FB8DE", "#E8A957", "#6BAA83", "#C98BB0"),
    *("#B9B07A", "#C9705F", "#9A8FC7", "#7CC6C0", "#D9CF8B"),
)
_FRAME_TYPES = ("I", "P", "B")
_MOST_COLUMNS = 300


def frames_plot(hover: Hover, width: float, results: Findings, points: list[Point]) -> Figure:
    has_flicker = points[0].flicker is not None
    figure = Figure(figsize=(width, 5.6 if has_flicker else 4.2))
    quality, *middle, size = figure.subplots(2 + has_flicker, 1, sharex=True)
    styles, legend = line_styles(results), {}
    for point in points:
        style = styles[point.codec] | {"linewidth": 1.1, "markersize": 3 * (point.frames <= 40)}
        legend[f"{point.codec}, {three_digits(point.kbps)} kb/s"] = style
        quality.plot(point.per_frame["psnr_y"], **style)
        for flicker in middle:
            flicker.plot(range(1, point.frames), point.per_frame["flicker"][1:], **style)
        size.plot([max(1, count) for count in point.per_frame.get("bytes", ())], **style)
    quality.set_ylabel("PSNR Y (dB)")
    for flicker in middle:
        flicker.set(ylabel="Flicker", ylim=(0, None))
    size.set(xlabel="Frame", ylabel="Bytes", yscale="log")
    size.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    size.set_xlim(-0.5, points[0].frames - 0.5)
    plain_log_ticks(size.yaxis)
    figure.align_ylabels()
    add_legend(figure, legend)
    stride = -(-points[0].frames // _MOST_COLUMNS)
    lowest = list(map(min, zip(*(point.per_frame["psnr_y"] for point in points), strict=True)))
    for start in range(0, len(lowest), stride):
        # A column of several frames tells of its worst, whose dip is what the reader points at.
        frames = range(len(lowest))[start : start + stride]
        frame = min(frames, key=lowest.__getitem__)
        text = "\n".join([f"Frame {frame}", *(_at_frame(point, frame) for point in points)])
        hover.column(quality, size, start - 0.5, frames.stop - 0.5, text)
    return figure


def _at_frame(point: Point, frame: int) -> str:
    at = {key: values[frame] for key, values in point.per_frame.items()}
    size = f", {at['bytes']:,} bytes, {at['type']}" if "bytes" in at else ""
    flicker = f", flicker {at['flicker']:.2f}" if "flicker" in at and frame else ""
    return f"{point.codec}: {at['psnr_y']:.2f} dB{flicker}{size}"


def bits_plot(_: Hover, width: float, points: list[Point]) -> Figure:
    by_type: dict[str, Mapping[str, float]] = {}
    for point in points:
        sizes = Counter(dict.fromkeys(_FRAME_TYPES, 0))
        for kind, count in zip(point.per_frame["type"], point.per_frame["bytes"], strict=True):
            sizes[kind] += count
        by_type[point.codec] = sizes
    panels = {"By frame type": by_type}
    if by_syntax := {point.codec: point.bits for point in points if point.bits}:
        panels["By kind of syntax"] = dict(by_syntax)
    heights = [len(bars) for bars in panels.values()]
    names = {point.codec: wrapped(point.codec, letters_in(0.37 * width)) for point in points}
    row = max(0.34, *(0.17 * (name.count("\n") + 1) for name in names.values()))
    figure = Figure(figsize=(width, row * sum(heights) + 0.65 * len(panels)))
    grid = figure.subplots(len(panels), squeeze=False, sharex=True, height_ratios=heights)
    for axes, (title, bars) in zip(grid.flat, panels.items(), strict=True):
        _share_bars(figure, axes, title, {names[codec]: each for codec, each in bars.items()})
    return figure


def _share_bars(
    figure: Figure, axes: Axes, title: str, bars: Mapping[str, Mapping[str, float]]
) -> None:
    """One bar for each codec, divided by kind into shares of 100%."""
    kinds = dict.fromkeys(kind for counts in bars.values() for kind in counts)
    starts, width = [0.0] * len(bars), figure.get_figwidth()
    handles: dict[str, BarContainer] = {}
    for kind in kinds:
        shares = [
            100 * counts.get(kind, 0) / (sum(counts.values()) or 1) for counts in bars.values()
        ]
        if max(shares) < 0.05:
            continue
        colour = _SHARE_COLOURS[len(handles) % len(_SHARE_COLOURS)]
        drawn = axes.barh(range(len(bars)), shares, 0.78, starts, color=colour, edgecolor="white")
        labels = [f"{share:.0f}%" if share >= 45 / width else "" for share in shares]
        ink = "#111111" if handles else "white"
        axes.bar_label(drawn, labels, label_type="center", color=ink, fontsize=8.5)
        starts = [start + share for start, share in zip(starts, shares, strict=True)]
        handles[kind] = drawn
    axes.set_yticks(range(len(bars)), list(bars))
    axes.set(title=title, xlim=(0, 100), ylim=(len(bars) - 0.5, -0.5), xticks=[], frame_on=False)
    axes.tick_params(length=0)
    axes.grid(False)
    columns = legend_columns(list(handles), 0.7 * width)
    figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(handles) // columns))
    axes.legend(
        handles.values(),
        handles,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=columns,
        handlelength=1,
        borderaxespad=0.1,
        borderpad=0.1,
    )
