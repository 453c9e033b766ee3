"""Where to try next, given the VMAF at some QPs."""

from collections.abc import Mapping
from math import log2

from codec.steering import HIGHEST_QP

NEAR_ENOUGH = 0.2
FIRST_SLOPE = 6.0
"""QPs in which the shortfall from 100 doubles: a guess, until two trials tell."""
LONGEST_STEP = 15


def next_qp(tried: Mapping[float, float], vmaf: float) -> float:
    """One that has been tried already, if no other promises to be nearer."""
    nearest = min(tried, key=lambda qp: abs(tried[qp] - vmaf))
    if abs(tried[nearest] - vmaf) <= NEAR_ENOUGH:
        return nearest
    qps = sorted(tried)
    gaps = [_shortfall(vmaf) - _shortfall(tried[qp]) for qp in qps]
    for low, high, before, after in zip(qps, qps[1:], gaps, gaps[1:], strict=False):
        if before * after < 0:
            share = min(max(before / (before - after), 0.1), 0.9)  # So that it always narrows.
            return round(low + share * (high - low), 1)
    end, inner = (-1, -2) if gaps[0] > 0 else (0, 1)
    slope = FIRST_SLOPE
    if len(qps) > 1:
        slope = 1 / max((gaps[inner] - gaps[end]) / (qps[end] - qps[inner]), 1e-6)
    step = min(max(slope * gaps[end], -LONGEST_STEP), LONGEST_STEP)
    return round(min(max(qps[end] + step, 0), HIGHEST_QP), 1)


def _shortfall(vmaf: float) -> float:
    """On a scale on which it is nearly straight in QP."""
    return log2(max(101 - vmaf, 0.1))
