"""An experiment's figures as tables: for spreadsheets and for papers."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from typing import Any

from pipelines.experiments.findings import Findings
from pipelines.experiments.summary import clip_titles
from pipelines.metrics.catalogue import FIGURE_LABELS

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_EXPONENT = re.compile(r"(?<=[\d.,])[eE](?=[+-]?\d)")
_LATEX = str.maketrans(
    {letter: f"\\{letter}" for letter in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"}
    | {"[": "{[}", "*": "{*}", "\n": " "}  # At the start of a row, \\ would take these for its own.
)


def results_csv(results: Findings) -> bytes:
    """One row for each point of a curve."""
    knobs = {codec.name: codec.knob for codec in results.codecs}
    counts, speeds = ("setting", "frames", "bytes", "kbps", "bpp"), ("encode_fps", "decode_fps")
    # The later metrics come last, so that the columns before them keep their places.
    later = [key for key in results.metrics if key in list(FIGURE_LABELS)[6:]]
    columns = [*counts, *(key for key in results.metrics if key not in later), *speeds, *later]
    worst = [f"worst_{key}" for key in results.metrics]
    rows = (
        [
            point.clip,
            point.codec,
            knobs[point.codec],
            *map((vars(point) | point.quality).get, columns),
            *map(point.worst.get, results.metrics),
            point.flicker,
        ]
        for point in results.points
    )
    return _csv(["clip", "codec", "knob", *columns, *worst, "flicker"], rows)


def bd_rates_csv(results: Findings) -> bytes:
    """In percent. The rows with no clip are the means."""
    rows = ([results.anchor, codec, clip, *each] for codec, clip, each in _bd_rows(results))
    return _csv(["anchor", "codec", "clip", *results.metrics], rows)


def bd_rates_latex(results: Findings) -> str:
    titles = clip_titles(results)
    headings = ["Codec", "Clip", *(FIGURE_LABELS[metric] for metric in results.metrics)]
    lines = [
        f"% BD-rate in percent against {results.anchor.translate(_LATEX)}; negative is better.",
        r"% Needs \usepackage{booktabs}.",
        rf"\begin{{tabular}}{{ll{'r' * len(results.metrics)}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
    ]
    for codec, clip, percents in _bd_rows(results):
        is_first = clip == results.clips[0].name
        if clip is None and len(titles) == 1:
            continue
        names = codec if is_first else "", titles[clip] if clip else "Mean"
        figures = ("--" if each is None else f"${each:+.1f}$" for each in percents)
        if is_first and (len(titles) > 1 or codec == results.rivals[0]):
            lines.append(r"\midrule")
        lines.append(" & ".join([*(name.translate(_LATEX) for name in names), *figures]) + r" \\")
    return "\n".join([*lines, r"\bottomrule", r"\end{tabular}", ""])


def _bd_rows(results: Findings) -> Iterator[tuple[str, str | None, list[float | None]]]:
    rates, metrics = results.rates(), results.metrics
    for codec in results.rivals:
        for clip in (*(each.name for each in results.clips), None):
            yield codec, clip, [rates.of(codec, results.anchor, m, clip).percent for m in metrics]


def _csv(headings: list[str], rows: Iterable[list[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text).writerows([headings, *(map(_cell, row) for row in rows)])
    # Excel needs the mark to read UTF-8, while plain readers trip over it.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig")


def _cell(value: str | float | None) -> str | float | None:
    """Text has an apostrophe in front if a spreadsheet would read a formula, number or date."""
    if not isinstance(value, str):
        return value and round(value, 6)
    is_number = not any(map(str.isalpha, _EXPONENT.sub("", value)))
    return f"'{value}" if is_number or value.lstrip(" ").startswith(_FORMULA_STARTS) else value
