"""The search for a vector's fraction (sub-pixel refinement), for every coder.

A `Refiner` keeps the best vector of one block, by SATD and rate. Two strategies choose what to try:
`follow_slopes` goes where the prediction's gradients point, and `try_neighbours` tries a pattern.
Coders differ in where a prediction comes from, and in how they count bits. So both strategies are
given a function `try_vector(refiner, vector)`, which predicts the block and calls `offer`.
"""

import math
from collections.abc import Callable
from typing import Any

from codec.dsp.blocks import BLOCK_ROOM, Area, Samples
from codec.dsp.distortion import hadamard_error
from codec.dsp.plane import Plane
from codec.kernels import Struct, inline, inner, zeros
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from codec.motion.slopes import Slopes, best_move, error_left, measure_slopes
from codec.motion.vectors import (
    NO_VECTOR,
    PIXEL,
    QUARTER_PIXEL,
    vector_bits,
    vector_of,
    vector_x,
    vector_y,
)

SLOPES_REACH = 2 * PIXEL
"""The longest move whose error is still estimated from the slopes."""

CostOfVector = Callable[[Any, int], float]
"""A kernel's function of a refiner and a vector."""


class Refiner(Struct):
    # What the coder sets.
    error_price: float
    bit_price: int
    """What a SATD of one and a bit each cost. The unit is the coder's choice."""
    repeat_saving: int
    """What is taken off the rate of the vector `expected` itself."""
    finest: int
    """The precision of vectors, in eighths of a pixel."""
    trust: float
    """The share of the squared error that the slopes are taken to explain, from 0 to 1."""
    seeks_cheap_vectors: int
    """Whether `follow_slopes` also considers the predictors, and coarser precisions."""

    # The block at hand.
    wanted: Samples
    x: int
    y: int
    width: int
    height: int
    expected: int
    other_expected: int
    """The two vector predictors. They are equal in a coder that has only one."""

    # The best vector so far, with its SATD and its prediction.
    vector: int
    cost: float
    error: int
    prediction: Samples

    # The state of `follow_slopes`.
    slopes: Slopes = zeros()
    next: int
    next_cost: float
    """The vector to try next, and its estimated cost."""
    refused: int
    """The vector that lost most recently."""


@inline
def begin_refining(
    refiner: Refiner, wanted: Samples, area: Area, expected: int, other_expected: int
) -> None:
    """Start on the block `wanted`, which lies at `area`. No vector has been tried yet."""
    refiner.x, refiner.y, refiner.width, refiner.height = area
    refiner.wanted, refiner.expected, refiner.other_expected = wanted, expected, other_expected
    refiner.vector, refiner.cost = NO_VECTOR, math.inf


@inline
def area_of(refiner: Refiner) -> Area:
    return Area(refiner.x, refiner.y, refiner.width, refiner.height)


@inline
def rough_rate(refiner: Refiner, vector: int) -> int:
    """The cost of a vector's bits, estimated from its distance to the nearer predictor."""
    bits = min(vector_bits(vector, refiner.expected), vector_bits(vector, refiner.other_expected))
    return refiner.bit_price * bits - (refiner.repeat_saving if vector == refiner.expected else 0)


@inline
def offer(refiner: Refiner, vector: int, prediction: Samples, rate_of: CostOfVector) -> float:
    """Keep a vector if it is the best so far, and return its cost.

    `rate_of` may be slow, so a vector that loses by its error alone gets a `rough_rate`.
    """
    error = hadamard_error(refiner.wanted, prediction, area_of(refiner))
    cost = refiner.error_price * error
    cost += rate_of(refiner, vector) if cost < refiner.cost else rough_rate(refiner, vector)
    if cost < refiner.cost:
        refiner.vector, refiner.cost = vector, cost
        refiner.error, refiner.prediction = error, prediction
    return cost


@inline
def try_neighbours(refiner: Refiner, try_vector: CostOfVector, distance: int) -> int:
    """Try the four vectors `distance` eighths from the best along the axes.

    Returns the diagonal neighbour that lies between the better one of each axis.
    """
    x, y = vector_x(refiner.vector), vector_y(refiner.vector)
    left = try_vector(refiner, vector_of(x - distance, y))
    right = try_vector(refiner, vector_of(x + distance, y))
    above = try_vector(refiner, vector_of(x, y - distance))
    below = try_vector(refiner, vector_of(x, y + distance))
    x += distance if right < left else -distance
    y += distance if below < above else -distance
    return vector_of(x, y)


@inner
def _consider(refiner: Refiner, vector: int) -> None:
    """Make `vector` the one to try next, if its estimated cost is the least so far."""
    best = refiner.vector
    dx, dy = vector_x(vector) - vector_x(best), vector_y(vector) - vector_y(best)
    if vector in (best, refiner.next, refiner.refused) or max(abs(dx), abs(dy)) > SLOPES_REACH:
        return
    # The slopes predict a squared error, and SATD goes as its root.
    share = 1 - refiner.trust + refiner.trust * error_left(refiner.slopes, dx, dy)
    cost = refiner.error_price * refiner.error * math.sqrt(share)
    if cost < refiner.next_cost:
        cost += rough_rate(refiner, vector)
    if cost < refiner.next_cost:
        refiner.next, refiner.next_cost = vector, cost


@inline
def _rounded(place: float, unit: int) -> int:
    return unit * math.floor(place / unit + 0.5)


@inner
def _choose_next(refiner: Refiner) -> None:
    """Set `next` to a vector that the slopes expect to beat the best, or to NO_VECTOR."""
    best, expected, unit = refiner.vector, refiner.expected, refiner.finest
    dx, dy = best_move(refiner.slopes)
    x, y = vector_x(best) + dx, vector_y(best) + dy
    refiner.next = NO_VECTOR
    refiner.next_cost = refiner.error_price * refiner.error + rough_rate(refiner, best)
    if not refiner.seeks_cheap_vectors:
        _consider(refiner, vector_of(_rounded(x, unit), _rounded(y, unit)))
        return
    _consider(refiner, expected)
    _consider(refiner, refiner.other_expected)
    while unit <= PIXEL:
        _consider(refiner, vector_of(_rounded(x, unit), _rounded(y, unit)))
        if unit == QUARTER_PIXEL:  # A difference of zero in one component is cheap too.
            _consider(refiner, vector_of(_rounded(vector_x(expected), unit), _rounded(y, unit)))
            _consider(refiner, vector_of(_rounded(x, unit), _rounded(vector_y(expected), unit)))
        unit *= 2


@inline
def follow_slopes(refiner: Refiner, try_vector: CostOfVector, tries: int) -> None:
    """Take Gauss-Newton steps from the best vector, while they promise to pay for their bits.

    A try that fails ends the search, unless it is the first.
    """
    refiner.refused, has_moved = NO_VECTOR, True
    for _ in range(tries):
        if has_moved:
            measure_slopes(refiner.slopes, refiner.wanted, refiner.prediction, area_of(refiner))
        _choose_next(refiner)
        if refiner.next == NO_VECTOR:
            return
        before = refiner.vector
        try_vector(refiner, refiner.next)
        has_moved = refiner.vector != before
        if not has_moved and refiner.refused != NO_VECTOR:
            return
        refiner.refused = before if has_moved else refiner.next


class PlaneRefiner(Refiner):
    """One that interpolates each vector from a plane, and counts costs in SATD."""

    reference: Plane
    predictions: Samples = zeros(2 * BLOCK_ROOM)
    spare: int
    """Which of the two blocks in `predictions` is free. The other may hold the best."""
    scratch: Samples = zeros(SCRATCH_ROOM)

    def __init__(self) -> None:
        super().__init__(error_price=1.0, trust=1.0)


@inner
def try_in_plane(refiner: PlaneRefiner, vector: int) -> float:
    if vector == refiner.vector:
        return refiner.cost
    prediction = refiner.predictions + refiner.spare * BLOCK_ROOM
    dx, dy = 2 * vector_x(vector), 2 * vector_y(vector)
    interpolate(prediction, refiner.reference, area_of(refiner), dx, dy, refiner.scratch)
    cost = offer(refiner, vector, prediction, rough_rate)
    refiner.spare ^= refiner.vector == vector
    return cost
