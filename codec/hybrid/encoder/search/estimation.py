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
"""What the error of a coefficient that is sent costs on average."""
UNIT_COST = 3 * BIT
# Sending a coefficient costs about the logarithm of its size. Two lines stand in for that curve,
# each a cost at zero and a cost for every sixteenth of a step.
SMALL_COST, SMALL_SLOPE = 5 * BIT, 19
LARGE_COST, LARGE_SLOPE = 9 * BIT, 4
MOST_SIXTEENTHS = 1023
"""So that the square times a price fits 32 bits."""
RECIPROCAL_BITS = 10
LEAST_GUESS, SAMPLE_GUESS = 12 * BIT, BIT // 5
"""Up to this cost, and so much for each sample, an error in chroma is seldom worth a residual."""
CHROMA_RATE = 1.5
"""Past that, bits grow as the root of the error, by this factor."""


@inner
def guess_cost(coefficients: Samples, unit: Unit, price: float) -> tuple[int, int]:
    """The cost of a unit's coefficients, and the part of it that is bits.

    A coefficient costs its energy if it is dropped, or bits that grow slowly with its size if it
    is sent, whichever is less. `price` is the cost of an error of one step.
    """
    to_sixteenths = int((16 << RECIPROCAL_BITS) / coefficient_step(unit))
    sixteenth_price = int(price / 16)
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
    """The same with no transform, for chroma, from the cost `bare` of having no residual."""
    floor = LEAST_GUESS + SAMPLE_GUESS * unit.width * unit.height
    rate = int(CHROMA_RATE * (math.sqrt(bare * floor) - floor)) if bare > floor else 0
    return floor + rate, rate
