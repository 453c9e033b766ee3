"""An experiment's figures for the terminal."""

from collections.abc import Iterator
from functools import partial

from pipelines.experiments.findings import Findings
from pipelines.experiments.records import Point
from pipelines.experiments.summary import (
    clip_titles,
    matched_points,
    shown_metrics,
    signed_percent,
    three_digits,
)
from pipelines.metrics.catalogue import FIGURE_LABELS, STEADINESS


def summary_lines(results: Findings) -> list[str]:
    return [*_bd_rates(results), *_steadiness(results)]


def _bd_rates(results: Findings) -> Iterator[str]:

    if not (rivals := results.rivals):
        return
    titles, width = clip_titles(results), max(map(len, rivals))
    rate_of = partial(results.rates().of, anchor=results.anchor, metric="psnr_yuv")
    yield f"BD-rate against {results.anchor} by PSNR 6:1:1; negative is better"
    for name in rivals:
        rates = {title: rate_of(name, clip=clip) for clip, title in titles.items()}
        each = ", ".join(f"{title} {signed_percent(rate.percent)}" for title, rate in rates.items())
        yield f"  {name:{width}}  mean {signed_percent(rate_of(name).percent):>8}  ({each})"
        yield from (f"    {title}: {rate.reason}" for title, rate in rates.items() if rate.reason)
    yield "The means by each metric"
    yield from (f"  {line}" for line in _means(results))


def _steadiness(results: Findings) -> Iterator[str]:

    for clip, title in clip_titles(results).items():
        if points := matched_points(results, clip):
            yield f"Steadiness on {title}, at about one rate; less flicker is better"
            yield from (f"  {line}" for line in _steadiness_table(points))


def _means(results: Findings) -> Iterator[str]:
    rates, metrics = results.rates(), shown_metrics(results)
    rows = [["", *(FIGURE_LABELS[metric] for metric in metrics)]] + [
        [name, *(signed_percent(rates.of(name, results.anchor, key).percent) for key in metrics)]
        for name in results.rivals
    ]
    return _aligned(rows)


def _steadiness_table(points: list[Point]) -> Iterator[str]:
    rows = [
        [point.codec, three_digits(point.kbps)]
        + [f"{x:.2f}" for x in (point.quality["psnr_y"], point.worst["psnr_y"], point.flicker)]
        for point in points
    ]
    return _aligned([["", "kb/s", "PSNR Y", *STEADINESS], *rows])


def _aligned(rows: list[list[str]]) -> Iterator[str]:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    for name, *cells in rows:
        yield "  ".join([name.ljust(first), *map(str.rjust, cells, widths)])
