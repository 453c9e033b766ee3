"""The look that all of an experiment's plots share."""

import io
import re
import textwrap
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from pipelines.experiments.findings import Findings
from pipelines.experiments.report.fonts import Fonts, without_complaints
from pipelines.experiments.report.hover import Hover, Spot

WIDE, NARROW = 10.0, 4.0
"""Every figure is drawn at both widths, in inches, so that text has one size on any screen."""
_LETTERS_PER_INCH = 13
# Okabe and Ito's colours, which stay apart for colour-blind readers, and three more.
COLOURS = (
    *("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00"),
    *("#56B4E9", "#6A3D9A", "#8C6D31", "#999933"),
)
_ANCHOR_COLOUR = "#333333"
_MARKERS = "osD^vPX"
_RC: dict[Any, Any] = {
    "font.size": 9.5,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.edgecolor": "#888888",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 10.5,
    "axes.titleweight": "bold",
    "axes.titlelocation": "left",
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "figure.constrained_layout.use": True,
    "figure.constrained_layout.hspace": 0.06,
    "svg.fonttype": "none",
    "svg.hashsalt": "lqv",
    "text.parse_math": False,  # A clip may have dollar signs in its name.
    "text.usetex": False,
}


class Plot(NamedTuple):
    images: dict[str, bytes]
    """By the file's extension."""
    spots: list[Spot]
    narrow_svg: bytes
    narrow_spots: list[Spot]


def render(
    fonts: Fonts, draw: Callable[..., Figure], *arguments: Any, only_svg: bool = False
) -> Plot:
    """The figure that `draw` makes, when it is given a Hover, a width and the arguments."""

    def drawn(width: float) -> tuple[Figure, bytes, list[Spot]]:
        figure = draw(hover := Hover(), width, *arguments)
        svg = _saved(figure, "svg", Date=None)  # A browser finds fonts of its own.
        return figure, svg, hover.spots(figure.get_size_inches())

    lettering: dict[Any, Any] = {"font.family": [*fonts.families, "sans-serif"]}
    # Journals ask for PDF's font type 42, which can hold only TrueType.
    lettering["pdf.fonttype"] = 42 if fonts.are_true_type else 3
    with matplotlib.rc_context(_RC | lettering), without_complaints():
        (figure, svg, spots), (_, narrow_svg, narrow_spots) = drawn(WIDE), drawn(NARROW)
        plot = Plot({"svg": svg}, spots, narrow_svg, narrow_spots)
        if only_svg:
            return plot
        if fonts.lacking:
            _spell_out(figure, fonts)
        else:
            figure.set_layout_engine("none")  # Laying out is half the work, and once is enough.
        plot.images.update(png=_saved(figure, "png"), pdf=_saved(figure, "pdf", CreationDate=None))
    return plot


def _saved(figure: Figure, format: str, **metadata: None) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format=format, dpi=160, metadata=metadata)
    return file.getvalue()


def _spell_out(figure: Figure, fonts: Fonts) -> None:
    for axes in figure.axes:  # Ticks get their labels anew at every drawing.
        labels = [label.get_text() for label in axes.get_yticklabels()]
        if (spelled := list(map(fonts.spell, labels))) != labels:
            axes.set_yticks(axes.get_yticks(), spelled)
    for text in figure.findobj(Text):
        text.set_text(fonts.spell(text.get_text()))


def line_styles(results: Findings) -> dict[str, dict[str, Any]]:
    """By codec. The anchor is dark grey, and peers are dashed or dotted, with hollow markers."""
    styles, count = {}, 0
    for number, codec in enumerate(results.codecs):
        is_anchor = codec.name == results.anchor
        colour = _ANCHOR_COLOUR if is_anchor else COLOURS[count % len(COLOURS)]
        count += not is_anchor
        styles[codec.name] = {
            "color": colour,
            "marker": _MARKERS[number % len(_MARKERS)],
            "linestyle": ":" if codec.is_published else (0, (4, 1.5)) if codec.is_peer else "-",
            "markerfacecolor": "white" if codec.is_peer else colour,
        }
    return styles


def wrapped(name: str, width: int = 44) -> str:
    """Broken at spaces and between a chain's options, and elsewhere only where it must be."""
    lines = [""]
    for word in re.findall(r"[^ :,]+[ :,]*|[ :,]+", name):
        if len((lines[-1] + word).rstrip()) > width:
            lines.append("")
        lines[-1] += word
    return "\n".join(part for line in lines for part in textwrap.wrap(line, width))


def letters_in(inches: float) -> int:
    return round(inches * _LETTERS_PER_INCH)


def legend_columns(labels: Sequence[str], inches: float) -> int:
    """As many as fit side by side, even if the longest labels fall into different ones."""
    widths = sorted((max(map(len, label.split("\n"))) + 10 for label in labels), reverse=True)
    fitting = max(1, sum(total <= letters_in(inches) for total in accumulate(widths)))
    rows = -(-len(labels) // fitting)
    return -(-len(labels) // rows)


def add_legend(figure: Figure, entries: dict[str, dict[str, Any]]) -> None:
    """Below the plots, in as many columns as fit. The figure grows to make room."""
    if not entries:
        return
    width = figure.get_figwidth()
    labels = [wrapped(label, letters_in(0.77 * width)) for label in entries]
    columns = legend_columns(labels, width)
    lines = sum(label.count("\n") + 1 for label in labels)
    figure.set_figheight(figure.get_figheight() + 0.22 * -(-lines // columns))
    handles = [Line2D([], [], **style) for style in entries.values()]
    figure.legend(handles, labels, loc="outside lower center", ncols=columns, handlelength=2.6)


def plain_log_ticks(axis: Axis) -> None:
    """Round numbers in place of powers of ten, on an axis whose data is drawn."""
    low, high = axis.get_view_interval()
    for widest, steps in ((3, range(1, 10)), (300, (1, 2, 5)), (float("inf"), (1,))):
        if high / low < widest:
            axis.set_major_locator(LogLocator(subs=tuple(steps)))
            break
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    axis.set_minor_locator(NullLocator())
