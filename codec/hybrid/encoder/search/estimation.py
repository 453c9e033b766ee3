"""A quick guess at what a residual costs, for the presets that choose blocks before levels."""

import math

import numpy as np

from codec.bits.range_coder import BIT
from codec.dsp.blocks import LANES, STRIDE, Samples
from codec.dsp.distortion import LANE_NUMBERS
from codec.hybrid.format.residual.steps import coefficient_step
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import inner
from codec.kernels.vectors import convert, fill, load, total

ROUNDING_COST = BIT
"""The mean cost of the quantization error of a coefficient that is sent."""
UNIT_COST = 3 * BIT
"""What a coded unit costs beside its coefficients, as for its last position."""
# The cost of sending a coefficient grows about as the logarithm of its size. The lesser of two
# lines stands in for that curve. Each has a cost at zero, and a slope for each sixteenth of a step.
SMALL_COST, SMALL_SLOPE = 5 * BIT, 19
LARGE_COST, LARGE_SLOPE = 9 * BIT, 4
MOST_SIXTEENTHS, MOST_PRICE = 1023, 2047
"""Sizes and prices are limited to these, so that a size's square times a price fits 32 bits."""
RECIPROCAL_BITS = 10
LEAST_GUESS, SAMPLE_GUESS = 12 * BIT, BIT // 5
"""The least that a chroma residual costs: so much for the unit, and so much for each sample."""
CHROMA_RATE = 1.5
"""Above that floor, a chroma residual's rate grows as the root of its error, by this factor."""


@inner
def guess_cost(coefficients: Samples, unit: Unit, price: float, scale: float) -> tuple[int, int]:
    """The cost of a unit's coefficients, and the part of it that is rate.

    A coefficient costs its energy if it is dropped, or bits that grow slowly with its size if it is
    sent, whichever is less. `price` is the cost of a squared error of one step. The coefficients
    come multiplied by `scale`.
    """
    to_sixteenths = int((16 << RECIPROCAL_BITS) / (scale * coefficient_step(unit)))
    sixteenth_price = min(int(price / 16), MOST_PRICE)
    inside = convert(load(LANE_NUMBERS, LANES) < unit.width, np.int32)
    costs = rates = fill(0, np.int32, LANES)
    for x in range(0, unit.width, LANES):
        for at in range(x, unit.height * STRIDE, STRIDE):
            size = convert(abs(load(coefficients + at, LANES)), np.int32) & inside
            sixteenths = min(size * to_sixteenths >> RECIPROCAL_BITS, MOST_SIXTEENTHS)
            dropped = sixteenths * sixteenths * sixteenth_price >> 4
            sent = min(SMALL_COST + SMALL_SLOPE * sixteenths, LARGE_COST + LARGE_SLOPE * sixteenths)
            costs += min(dropped, sent)
            rates += (sent - ROUNDING_COST) & (sent < dropped)
    return total(costs) + UNIT_COST, total(rates) + UNIT_COST


@inner
def guess_from_energy(bare: float, unit: Unit) -> tuple[int, int]:
    """The same for chroma, with no transform. `bare` is the distortion without a residual."""
    floor = LEAST_GUESS + SAMPLE_GUESS * unit.width * unit.height
    rate = int(CHROMA_RATE * (math.sqrt(bare * floor) - floor)) if bare > floor else 0
    return floor + rate, rate
