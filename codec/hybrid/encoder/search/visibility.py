"""The distortion that the search weighs against bits: plain SSE, or as the eye sees it."""

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Area, Samples
from codec.dsp.distortion import LANE_NUMBERS, TO_TEN_BITS, squared_error, wide_total
from codec.hybrid.encoder.search.state import Searcher, price_of
from codec.hybrid.format.residual.transform import kept
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.residual.weighting import (
    FACTOR_BITS,
    FACTORS,
    OF_FOURS,
    OF_SAMPLES,
    OF_TWOS,
    factors_at,
)
from codec.hybrid.format.sequence import uses
from codec.hybrid.tools import WEIGHTING
from codec.kernels import inline, inner, table
from codec.kernels.vectors import Vector, convert, fill, load, pair_products, store, swap, total

LOST_ENERGY = 0.5
"""The weight of lost contrast against SATD, after x264's psy-rd. With more, faint ripples stand out
a little better, but every metric falls."""
SHARE_BITS = 14
RECIPROCALS = table(np.rint((1 << SHARE_BITS + FACTOR_BITS) / FACTORS.array))
"""The reciprocals of the quantization matrices' factors, in 16384ths."""
SAFE_ERROR = OF_SAMPLES * 700**2
"""A sample's share of `weighted_error`, up to which the RMS error is at most 700 of 1023."""


@inline
def _errors(source: Samples, samples: Samples, inside: Vector) -> Vector:
    return (load(source, LANES) - load(samples, LANES) + 8) >> TO_TEN_BITS & inside


@inline
def _squares(lanes: Vector) -> Vector:
    return pair_products(lanes, lanes)


@inner
def weighted_error(source: Samples, samples: Samples, area: Area) -> float:
    """A weighted sum of the squared errors of samples, and of the means of 2x2 and of 4x4.

    It is the counterpart in samples of the quantization matrix, and counts 10-bit values.
    """
    ones = twos = fours = fill(0, np.int32, 8)
    for x in range(0, area.width, LANES):
        inside = load(LANE_NUMBERS, LANES) < area.width
        for at in range(x, area.height * STRIDE, 4 * STRIDE):
            a = _errors(source + at, samples + at, inside)
            b = _errors(source + (at + STRIDE), samples + (at + STRIDE), inside)
            c = _errors(source + (at + 2 * STRIDE), samples + (at + 2 * STRIDE), inside)
            d = _errors(source + (at + 3 * STRIDE), samples + (at + 3 * STRIDE), inside)
            ones += _squares(a) + _squares(b) + _squares(c) + _squares(d)
            upper, lower = a + b + swap(a + b, 1), c + d + swap(c + d, 1)
            twos += _squares(upper >> 1) + _squares(lower >> 1)
            fours += _squares((upper + lower + swap(upper + lower, 2) + 4) >> 3)
    of_means = OF_TWOS * wide_total(twos) / 2 + OF_FOURS * wide_total(fours)
    return OF_SAMPLES * wide_total(ones) + of_means


@inner
def contrast(samples: Samples, area: Area) -> int:
    """A block's activity: the absolute differences within each 2x2, in 10-bit values."""
    sums, inside = fill(0, np.int32, 8), (load(LANE_NUMBERS, LANES) < area.width) & 1
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, 2 * STRIDE):
            upper, lower = load(samples + at, LANES), load(samples + (at + STRIDE), LANES)
            sums += pair_products(abs(upper - lower) + abs(upper - swap(upper, 1)), inside)
    return total(sums) >> TO_TEN_BITS


@inner
def error_of(
    searcher: Searcher, plane: int, source: Samples, samples: Samples, area: Area
) -> float:
    """The cost of the distortion of `samples` against `source`."""
    if not uses(searcher.work.sequence, WEIGHTING):
        return price_of(searcher, plane) * squared_error(source, samples, area)
    cost = price_of(searcher, plane) * weighted_error(source, samples, area)
    if plane or searcher.is_on_screen:
        return cost
    lost = max(contrast(source, area) - contrast(samples, area), 0)
    return cost + LOST_ENERGY * searcher.rough_price * lost


@inner
def weigh_coefficients(coefficients: Samples, unit: Unit, error: float) -> float:
    """Divide each by its step's factor, so that the quantizer sees one step.

    That makes the lowest up to 1.43 times as large. If the unit's squared `error` is so great that
    they might then pass 16 bits, all are halved as well. Returns 0.5 in that case, else 1.
    """
    is_halved = error > SAFE_ERROR * unit.width * unit.height
    shift = SHARE_BITS + is_halved
    for y in range(kept(unit.height)):
        for x in range(0, kept(unit.width), LANES):
            at, shares = coefficients + (y * STRIDE + x), RECIPROCALS + factors_at(unit, x, y)
            values = convert(load(at, LANES), np.int32) * convert(load(shares, LANES), np.int32)
            store(at, (values + (1 << shift >> 1)) >> shift)
    return 0.5 if is_halved else 1.0
