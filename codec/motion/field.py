"""The motion of every block of a picture, by a hierarchical search from coarse to fine."""

from typing import Self

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, Samples, copy_block
from codec.dsp.plane import Plane, sample_at
from codec.kernels import Int32, Span, Struct, inline, inner, kernel, zeros
from codec.motion.fractions import (
    PlaneRefiner,
    begin_refining,
    follow_slopes,
    try_in_plane,
    try_neighbours,
)
from codec.motion.search import Search, begin, descend, estimate_fraction, try_start
from codec.motion.vectors import HALF_PIXEL, PIXEL, vector_of, vector_x, vector_y

Pyramid = tuple[Plane, ...]
SMALLEST_SIDE = 32
"""No plane of a pyramid is halved to less than this."""
COARSE_SIDE = 16
"""The side of the blocks in the halved planes."""
FIRST_RADIUS = 8
"""How many pixels are searched around a start, where no coarser field gives the way."""


def pyramid_of(plane: Plane, spares: Pyramid = ()) -> Pyramid:
    """The plane, and ever smaller halves of it, which overwrite any `spares`."""
    scales, unused = [plane], iter(spares)
    while min(scales[-1].width, scales[-1].height) >= 2 * SMALLEST_SIDE:
        scales.append(scales[-1].halved(next(unused, None)))
    return tuple(scales)


class Field(Struct):
    """For each square block in raster order, where it is found in a reference, and how well."""

    vectors: Span[Int32]
    errors: Span[Int32]
    """The SAD of the best whole vector, or the SATD where fractions were refined."""
    columns: int
    rows: int
    side: int

    @classmethod
    def over(cls, plane: Plane, side: int) -> Self:
        rows, columns = -(-plane.height // side), -(-plane.width // side)
        vectors, errors = np.zeros((2, rows, columns), np.int32)
        return cls(vectors=vectors, errors=errors, columns=columns, rows=rows, side=side)


class _Tracker(Struct):
    search: Search = zeros()
    refiner: PlaneRefiner = zeros()
    block: Samples = zeros(BLOCK_ROOM)
    finest: int
    rounds: int
    follows_slopes: int
    field: Field
    coarser: Field


def track(
    current: Pyramid,
    reference: Pyramid,
    side: int,
    finest: int,
    bit_price: int = 8,
    rounds: int = 2,
    follows_slopes: bool = False,
) -> Field:
    """Find blocks of `side` samples, to within `finest` eighths, in `rounds` of refinement.

    To follow the slopes takes half the time of trying a pattern. It finds the true motion as well,
    but not the fraction that happens to smooth noise best.
    """
    tracker = _Tracker(rounds=rounds, follows_slopes=follows_slopes)
    tracker.refiner.finest = finest
    tracker.search.bit_price = tracker.refiner.bit_price = bit_price
    field = Field.over(current[-1], 1 << 20)  # One block with a zero vector, to start from.
    for scale in reversed(range(len(current))):
        coarser, field = field, Field.over(current[scale], COARSE_SIDE if scale else side)
        tracker.update(field=field, coarser=coarser, finest=PIXEL if scale else finest)
        _track_scale(tracker, current[scale], reference[scale])
    return field


@inline
def block_area(field: Field, index: int) -> Area:
    side = field.side
    return Area(index % field.columns * side, index // field.columns * side, side, side)


@inner
def enlarged_vector(field: Field, x: int, y: int, shift: int) -> int:
    """The vector at `x`, `y` of a plane that is `shift` doublings larger than the field's."""
    column = min((x >> shift) // field.side, field.columns - 1)
    row = min((y >> shift) // field.side, field.rows - 1)
    vector = field.vectors[row * field.columns + column]
    return vector_of(vector_x(vector) << shift, vector_y(vector) << shift)


@inline
def _try_pattern(tracker: _Tracker, area: Area) -> None:
    """Estimate the fraction, then try its neighbours at a distance that halves in each round."""
    search, refiner, finest = tracker.search, tracker.refiner, tracker.finest
    try_in_plane(refiner, estimate_fraction(search, area, finest))
    try_in_plane(refiner, search.vector)
    distance = min(finest << tracker.rounds >> 1, HALF_PIXEL)
    while distance >= finest:
        diagonal = try_neighbours(refiner, try_in_plane, distance)
        try_in_plane(refiner, diagonal)
        distance >>= 1


@inner
def _refine(tracker: _Tracker, area: Area) -> None:
    search, refiner = tracker.search, tracker.refiner
    refiner.reference = search.reference
    begin_refining(refiner, search.block, area, search.expected, search.expected)
    if tracker.follows_slopes:
        try_in_plane(refiner, search.vector)
        follow_slopes(refiner, try_in_plane, tracker.rounds)
    else:
        _try_pattern(tracker, area)
    search.vector, search.error = refiner.vector, refiner.error


@inner
def _track_block(tracker: _Tracker, reference: Plane, area: Area, index: int) -> None:
    """Start from zero, from two neighbours, and from the coarser field here, right and below."""
    search, field, coarser = tracker.search, tracker.field, tracker.coarser
    left = field.vectors[index - 1] if area.x else 0
    above = field.vectors[index - field.columns] if area.y else left
    begin(search, tracker.block, reference, left if area.x else above)
    try_start(search, area, 0)
    try_start(search, area, left)
    try_start(search, area, above)
    try_start(search, area, enlarged_vector(coarser, area.x, area.y, 1))
    try_start(search, area, enlarged_vector(coarser, area.x + 2 * coarser.side, area.y, 1))
    try_start(search, area, enlarged_vector(coarser, area.x, area.y + 2 * coarser.side, 1))
    descend(search, area, FIRST_RADIUS if coarser.columns * coarser.rows == 1 else 1)
    if tracker.finest < PIXEL and tracker.rounds:
        _refine(tracker, area)
    elif tracker.finest < PIXEL:
        search.vector = estimate_fraction(search, area, tracker.finest)
    field.vectors[index], field.errors[index] = search.vector, search.error


@kernel
def _track_scale(tracker: _Tracker, current: Plane, reference: Plane) -> None:
    field = tracker.field
    for index in range(field.rows * field.columns):
        area = block_area(field, index)
        copy_block(tracker.block, STRIDE, sample_at(current, area.x, area.y), current.stride, area)
        _track_block(tracker, reference, area, index)
