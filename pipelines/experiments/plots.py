"""An experiment's plots."""

from collections import Counter
from collections.abc import Iterator, Mapping

from matplotlib.axes import Axes
from matplotlib.container import BarContainer
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipelines.experiments.findings import METRIC_NAMES, Findings, in_decibels
from pipelines.experiments.plot_style import (
    WIDTH,
    add_legend,
    line_styles,
    plain_log_ticks,
    render,
    wrapped,
)
from pipelines.experiments.records import Point
from pipelines.experiments.summary import (
    clip_slugs,
    clip_titles,
    matched_points,
    shown_metrics,
    speeds,
    three_digits,
)

_SHARE_COLOURS = (
    *("#3B6C9E", "#8FB8DE", "#E8A957", "#6BAA83", "#C98BB0"),
    *("#B9B07A", "#C9705F", "#9A8FC7", "#7CC6C0", "#D9CF8B"),
)
_WIDE_PERCENTS = (-90, -75, -50, -25, 0, 50, 100, 200, 400, 900, 1900, 4900)
_FRAME_TYPES = ("I", "P", "B")


def draw_plots(results: Findings) -> Iterator[tuple[str, dict[str, bytes]]]:
    """Each plot's name, and its file's contents by suffix."""
    for metric in shown_metrics(results):
        yield f"curves-{metric}", render(_curves, results, metric)
    if _mean_rates(results):
        yield "speed", render(_speed, results)
    for clip, slug in clip_slugs(results).items():
        if points := matched_points(results, clip):
            yield f"frames-{slug}", render(_frames, results, points)
            yield f"bits-{slug}", render(_bits, points)


def _curves(results: Findings, metric: str) -> Figure:
    titles, styles = clip_titles(results), line_styles(results)
    columns = 2 if len(titles) == 4 else min(3, len(titles))
    rows = -(-len(titles) // columns)
    figure = Figure(figsize=(WIDTH, rows * (5.0, 3.7, 3.0)[columns - 1]))
    scale = in_decibels if metric == "ssim" else float
    for number, (clip, title) in enumerate(titles.items()):
        axes = figure.add_subplot(rows, columns, number + 1, xscale="log", xlabel="Rate (kb/s)")
        axes.set_title(wrapped(title, 96 // columns))
        for codec, style in styles.items():
            if curve := [p for p in results.curve(codec, clip) if metric in p.quality]:
                qualities = [scale(point.quality[metric]) for point in curve]
                axes.plot([point.kbps for point in curve], qualities, **style)
        plain_log_ticks(axes.xaxis)
        axes.yaxis.set_major_locator(MaxNLocator(8, steps=(1, 2, 5, 10)))
        if number % columns == 0:
            axes.set_ylabel(METRIC_NAMES[metric] + ("" if metric == "vmaf" else " (dB)"))
    add_legend(figure, styles)
    return figure


def _mean_rates(results: Findings) -> dict[str, float]:
    rates = {codec.name: results.bd_rate(codec.name).percent for codec in results.codecs}
    return {name: rate for name, rate in rates.items() if rate is not None}


def _speed(results: Findings) -> Figure:
    figure = Figure(figsize=(WIDTH, 3.6))
    rates = _mean_rates(results)
    styles = {
        name: style | {"linestyle": "none", "markersize": 8, "markeredgewidth": 1.6}
        for name, style in line_styles(results).items()
        if name in rates
    }
    for side, axes in enumerate(figure.subplots(1, 2, sharey=True)):
        # Sizes are ratios, so that half and double lie equally far from the anchor.
        axes.set(xscale="log", yscale="log", xlabel="Frames a second")
        axes.set_title(("Encoding", "Decoding")[side])
        axes.axhline(1, color="#888888", linewidth=0.8)
        for name, style in styles.items():
            if both := speeds(results, name):
                axes.plot(both[side], 1 + rates[name] / 100, **style)
        low, high = axes.get_xlim()
        axes.set_xlim(low / 1.5, high * 1.5)
        plain_log_ticks(axes.xaxis)
    _label_as_percents(figure.axes[0], min(rates.values()), max(rates.values()))
    add_legend(figure, styles)
    return figure


def _label_as_percents(axes: Axes, low: float, high: float) -> None:
    """Mark a logarithmic axis of size ratios with BD-rates from `low` to `high`."""
    even = MaxNLocator(6, steps=(1, 2, 5, 10)).tick_values(low - 1, high + 1)
    ticks = [tick for tick in (even if high - low < 150 else _WIDE_PERCENTS) if tick > -100]
    axes.set_yticks([1 + t / 100 for t in ticks], [f"{t:+g}%" if t else "0%" for t in ticks])
    axes.set_yticks([], minor=True)
    margin = max(1.02, ((100 + high) / (100 + low)) ** 0.1)
    axes.set_ylim((1 + low / 100) / margin, (1 + high / 100) * margin)
    axes.set_ylabel("Mean BD-rate, PSNR 6:1:1")


def _frames(results: Findings, points: list[Point]) -> Figure:
    figure = Figure(figsize=(WIDTH, 4.2))
    quality, size = figure.subplots(2, 1, sharex=True)
    styles, legend = line_styles(results), {}
    for point in points:
        style = styles[point.codec] | {"linewidth": 1.1, "markersize": 3 * (point.frames <= 40)}
        legend[f"{point.codec}, {three_digits(point.kbps)} kb/s"] = style
        quality.plot(point.per_frame["psnr_y"], **style)
        size.plot([max(1, count) for count in point.per_frame["bytes"]], **style)
    quality.set_ylabel("PSNR Y (dB)")
    size.set(xlabel="Frame", ylabel="Bytes", yscale="log")
    size.xaxis.set_major_locator(MaxNLocator(integer=True, steps=(1, 2, 5, 10)))
    size.margins(x=0.01)
    plain_log_ticks(size.yaxis)
    figure.align_ylabels()
    add_legend(figure, legend)
    return figure


def _bits(points: list[Point]) -> Figure:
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
    figure = Figure(figsize=(WIDTH, 0.34 * sum(heights) + 0.85 * len(panels)))
    grid = figure.subplots(len(panels), squeeze=False, sharex=True, height_ratios=heights)
    for axes, (title, bars) in zip(grid.flat, panels.items(), strict=True):
        _share_bars(axes, title, bars)
    return figure


def _share_bars(axes: Axes, title: str, bars: Mapping[str, Mapping[str, float]]) -> None:
    """One bar for each codec, divided by kind into shares of 100%."""
    kinds = dict.fromkeys(kind for counts in bars.values() for kind in counts)
    starts = [0.0] * len(bars)
    handles: dict[str, BarContainer] = {}
    for kind in kinds:
        shares = [
            100 * counts.get(kind, 0) / (sum(counts.values()) or 1) for counts in bars.values()
        ]
        if max(shares) < 0.05:
            continue
        colour = _SHARE_COLOURS[len(handles) % len(_SHARE_COLOURS)]
        drawn = axes.barh(range(len(bars)), shares, 0.78, starts, color=colour, edgecolor="white")
        labels = [f"{share:.0f}%" if share >= 4.5 else "" for share in shares]
        ink = "#111111" if handles else "white"
        axes.bar_label(drawn, labels, label_type="center", color=ink, fontsize=8.5)
        starts = [start + share for start, share in zip(starts, shares, strict=True)]
        handles[kind] = drawn
    axes.set_yticks(range(len(bars)), [wrapped(name) for name in bars])
    axes.set(title=title, xlim=(0, 100), ylim=(len(bars) - 0.5, -0.5), xticks=[], frame_on=False)
    axes.tick_params(length=0)
    axes.grid(False)
    axes.legend(
        handles.values(),
        handles,
        loc="upper left",
        bbox_to_anchor=(0, 0),
        ncols=min(len(handles), 6),
        handlelength=1,
        borderaxespad=0.1,
        borderpad=0.1,
    )
