"""Bjøntegaard delta rate: how many more bits one codec needs than another at equal quality."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np
from scipy.interpolate import PchipInterpolator

Curve = Iterable[tuple[float, float]]
"""Pairs of rate and quality, in any order."""
_LEAST_OVERLAP = 0.1
"""Of the shorter curve. Less would compare two end points, not two curves."""


@dataclass(frozen=True)
class BdRate:
    """A figure, or the reason why there is none."""

    percent: float | None = None
    """Extra bits against the anchor at equal quality. Negative is better."""
    overlap: float | None = None
    """The share of the two curves' whole quality range that both cover, from 0 to 1."""
    shared: tuple[float, float] | None = None
    """The lowest and highest quality that both curves reach."""
    reason: str = ""


def bd_rate(anchor: Curve, test: Curve) -> BdRate:
    """The mean gap in log rate over the shared qualities, with PCHIP through each curve."""
    # Neighbouring settings may give the very same stream, which is one point and no fault.
    curves = sorted(set(anchor)), sorted(set(test))
    for whose, curve in zip(("the anchor's curve", "the curve"), curves, strict=True):
        if len(curve) < 2:
            return BdRate(reason=f"{whose} has fewer than two distinct points")
        if not all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(curve)):
            return BdRate(reason=f"{whose} does not rise: more bits do not give more quality")
    starts, ends = [curve[0][1] for curve in curves], [curve[-1][1] for curve in curves]
    low, high = max(starts), min(ends)
    if high - low < _LEAST_OVERLAP * min(np.subtract(ends, starts)):
        fault = "barely overlap" if high > low else "do not overlap"
        ranges = [f"{start:.1f} to {end:.1f}" for start, end in zip(starts, ends, strict=True)]
        return BdRate(reason=f"the curves {fault}: {ranges[1]} against the anchor's {ranges[0]}")
    anchor_area, test_area = (_log_rate(tuple(curve)).integrate(low, high) for curve in curves)
    percent = 100 * float(np.expm1((test_area - anchor_area) / (high - low)))
    return BdRate(percent, (high - low) / (max(ends) - min(starts)), (low, high))


def mean_bd_rate(per_clip: list[BdRate]) -> BdRate:
    """The mean over clips. A mean of only some clips could not be set beside another codec's."""
    percents = [each.percent for each in per_clip if each.percent is not None]
    if len(per_clip) == 1 and not percents:
        return per_clip[0]
    if missing := len(per_clip) - len(percents):
        return BdRate(reason=f"no figure for {missing} of {len(per_clip)} clips")
    overlaps = [each.overlap or 0.0 for each in per_clip]
    return BdRate(float(np.mean(percents)), float(np.mean(overlaps)))


@lru_cache(4096)
def _log_rate(curve: tuple[tuple[float, float], ...]) -> PchipInterpolator:
    rates, qualities = zip(*curve, strict=True)
    return PchipInterpolator(qualities, np.log(rates))
