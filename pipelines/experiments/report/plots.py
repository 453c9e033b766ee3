"""An experiment's plots."""

from collections.abc import Iterator
from functools import partial

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipelines.experiments.findings import Findings
from pipelines.experiments.records import Point
from pipelines.experiments.report.clip_plots import bits_plot, frames_plot
from pipelines.experiments.report.fonts import fonts_for
from pipelines.experiments.report.hover import Hover
from pipelines.experiments.report.plot_style import (
    WIDE,
    Plot,
    add_legend,
    letters_in,
    line_styles,
    plain_log_ticks,
    render,
    wrapped,
)
from pipelines.experiments.summary import (
    clip_slugs,
    clip_titles,
    matched_points,
    offered_anchors,
    shown_metrics,
    signed_percent,
    speeds,
    three_digits,
)
from pipelines.metrics.catalogue import FIGURE_LABELS, metric_of
from pipelines.notices import notices

_WIDE_PERCENTS = (-90, -75, -50, -25, 0, 50, 100, 200, 400, 900, 1900, 4900)


def draw_plots(results: Findings) -> Iterator[tuple[str, Plot]]:
    """Each plot with its name. Those with only an SVG are for the page's menu of anchors."""
    fonts = fonts_for([*clip_titles(results).values(), results.anchor, *results.rivals])
    if fonts.lacking:
        notices.warning(
            "no installed font has %s, so PNG and PDF plots give code points; "
            "install one that has, such as Noto Sans, and run this again",
            "".join(sorted(fonts.lacking))[:12],
        )
    draw = partial(render, fonts)
    for metric in shown_metrics(results):
        yield f"curves-{metric}", draw(_curves, results, metric)
    for number, anchor in enumerate(offered_anchors(results)):
        if rates := _mean_rates(results, anchor):
            plot = draw(_speed, results, anchor, rates, only_svg=number > 0)
            yield f"speed-{number}" if number else "speed", plot
    for clip, slug in clip_slugs(results).items():
        if points := matched_points(results, clip):
            yield f"frames-{slug}", draw(frames_plot, results, points)
        if counted := [point for point in points if "bytes" in point.per_frame]:
            yield f"bits-{slug}", draw(bits_plot, counted)


def _curves(hover: Hover, width: float, results: Findings, metric: str) -> Figure:
    titles, styles = clip_titles(results), line_styles(results)
    columns = 1 if width < WIDE else 2 if len(titles) == 4 else min(3, len(titles))
    rows = -(-len(titles) // columns)
    figure = Figure(figsize=(width, rows * (max(3.0, width / 2), 3.7, 3.0)[columns - 1]))
    kind, knobs = metric_of(metric), {codec.name: codec.knob for codec in results.codecs}
    drawn = set()
    for number, (clip, title) in enumerate(titles.items()):
        axes = figure.add_subplot(rows, columns, number + 1, xscale="log", xlabel="Rate (kb/s)")
        axes.set_title(wrapped(title, letters_in(0.74 * width / columns)))
        for codec, style in styles.items():
            if curve := [p for p in results.curve(codec, clip) if metric in p.quality]:
                rates = [point.kbps for point in curve]
                qualities = [kind.on_curve(point.quality[metric]) for point in curve]
                axes.plot(rates, qualities, **style)
                texts = (_values(point, knobs[codec], metric) for point in curve)
                hover.markers(axes, zip(rates, qualities, texts, strict=True))
                drawn.add(codec)
        plain_log_ticks(axes.xaxis)
        axes.yaxis.set_major_locator(MaxNLocator(8, steps=(1, 2, 5, 10)))
        if number % columns == 0:
            in_decibels = kind.unit or kind.is_similarity
            axes.set_ylabel(FIGURE_LABELS[metric] + (" (dB)" if in_decibels else ""))
    add_legend(figure, {codec: style for codec, style in styles.items() if codec in drawn})
    return figure


def _values(point: Point, knob: str, metric: str) -> str:
    kind, value = metric_of(metric), point.quality[metric]
    unit = f"({kind.on_curve(value):.2f} dB)" if kind.is_similarity else kind.unit
    return (
        f"{point.codec}, {knob} {point.setting}\n"
        f"{three_digits(point.kbps)} kb/s, {three_digits(point.bpp)} bits a pixel\n"
        f"{FIGURE_LABELS[metric]} {kind.spell(value)} {unit}"
    ).rstrip()


def _mean_rates(results: Findings, anchor: str) -> dict[str, float]:
    """Of the codecs that were timed."""
    rates, timed = results.rates(), (c.name for c in results.codecs if not c.is_published)
    means = {name: rates.of(name, anchor, "psnr_yuv").percent for name in timed}
    return {name: rate for name, rate in means.items() if rate is not None}


def _speed(
    hover: Hover, width: float, results: Findings, anchor: str, rates: dict[str, float]
) -> Figure:
    grid, height = ((2, 1), 5.6) if width < WIDE else ((1, 2), 3.6)
    figure = Figure(figsize=(width, height))
    styles = {
        name: style | {"linestyle": "none", "markersize": 8, "markeredgewidth": 1.6}
        for name, style in line_styles(results).items()
        if name in rates
    }
    for side, axes in enumerate(figure.subplots(*grid, sharey=True)):
        # Sizes are ratios, so that half and double lie equally far from the anchor.
        axes.set(xscale="log", yscale="log", xlabel="Frames a second")
        axes.set_title(("Encoding", "Decoding")[side])
        axes.axhline(1, color="#888888", linewidth=0.8)
        for name, style in styles.items():
            if both := speeds(results, name):
                axes.plot(*(place := (both[side], 1 + rates[name] / 100)), **style)
                text = f"{name}\n{three_digits(both[side])} fps, {signed_percent(rates[name])}"
                hover.markers(axes, [(*place, text)])
        low, high = axes.get_xlim()
        axes.set_xlim(low / 1.5, high * 1.5)
        plain_log_ticks(axes.xaxis)
    _label_as_percents(figure.axes[0], min(0, *rates.values()), max(0, *rates.values()))
    for axes in figure.axes[: grid[0]]:
        axes.set_ylabel(wrapped(f"Mean BD-rate by PSNR 6:1:1 against {anchor}", 34))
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
