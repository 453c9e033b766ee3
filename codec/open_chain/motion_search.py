"""The search for DPCM's vectors. Most blocks move as a neighbour does, so those are tried first."""

import math

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, Samples, copy_block
from codec.dsp.plane import Plane, sample_at
from codec.kernels import Struct, inner, kernel, zeros
from codec.motion.field import Field, block_area, enlarged_vector, track
from codec.motion.search import (
    Search,
    begin,
    descend,
    estimate_fraction,
    try_exactly,
    try_start,
)
from codec.motion.slopes import Slopes, best_move, error_left, measure_slopes
from codec.motion.vectors import PIXEL, unpacked, vector_bits, vector_of, vector_x, vector_y
from codec.open_chain.compensation import BLOCK, LONGEST, QUARTERS
from codec.open_chain.parallel import Team
from codec.open_chain.plane_store import PlaneStore
from codec.quantizers.base import step_for

UNIT = PIXEL // QUARTERS
BAND = 12
"""Rows of blocks that one thread searches, knowing nothing of the others."""
COARSE_HALVINGS = 2
# In the search's units of error, at a step of 1.
COARSE_BIT_PRICE, BIT_PRICE = 4, 1.7
GOOD_ENOUGH, WORTH_LOOKING = 120, 160
MOST_SLIDES = 2


class _Searcher(Struct):
    search: Search = zeros()
    rough: Search = zeros()
    slopes: Slopes = zeros()
    block: Samples = zeros(BLOCK_ROOM)
    best: Samples = zeros(BLOCK_ROOM)
    """The prediction by the best vector so far."""
    current: Plane
    reference: Plane
    field: Field
    coarse: Field
    halvings: int
    step: float


def find_vectors(
    current: Plane, reference: Plane, qp: int, store: PlaneStore, team: Team
) -> np.ndarray:
    """Where each block is in `reference`, as (down, across, x and y)."""
    step, field = step_for(qp), Field.over(current, BLOCK)
    ours, theirs = team.map(store.pyramid_of, (current, reference))
    halvings = min(COARSE_HALVINGS, len(ours) - 1)
    coarse = track(ours[halvings:], theirs[halvings:], BLOCK, PIXEL, round(COARSE_BIT_PRICE * step))

    def search_band(top: int) -> None:
        searcher = store.kept(("searcher", top), _Searcher)
        searcher.update(current=current, reference=reference, field=field, step=step)
        searcher.update(coarse=coarse, halvings=halvings)
        searcher.search.bit_price = searcher.rough.bit_price = round(BIT_PRICE * step)
        _search_rows(searcher, top, min(top + BAND, field.rows))

    team.map(search_band, range(0, field.rows, BAND))
    return np.clip(unpacked(field.vectors.array) // UNIT, -LONGEST, LONGEST)


@kernel
def _search_rows(searcher: _Searcher, top: int, bottom: int) -> None:
    field, current = searcher.field, searcher.current
    for index in range(top * field.columns, bottom * field.columns):
        area = block_area(field, index)
        copy_block(searcher.block, STRIDE, sample_at(current, area.x, area.y), current.stride, area)
        guess = enlarged_vector(searcher.coarse, area.x, area.y, searcher.halvings)
        above = field.vectors[index - field.columns] if area.y > top * BLOCK else guess
        left = field.vectors[index - 1] if area.x else above
        field.vectors[index] = _best_vector(searcher, area, left, above, guess)


@inner
def _try(searcher: _Searcher, area: Area, vector: int) -> bool:
    """Returns whether it is the best so far."""
    search, before = searcher.search, searcher.search.vector
    if vector != before:
        try_exactly(search, area, vector)
    if search.vector != before:
        searcher.best, search.prediction = search.prediction, searcher.best
    return search.vector != before


@inner
def _look_further(searcher: _Searcher, area: Area, guess: int) -> None:
    """By whole pixels."""
    rough, vector = searcher.rough, searcher.search.vector
    begin(rough, searcher.block, searcher.reference, searcher.search.expected)
    try_start(rough, area, vector)
    nearest = rough.vector
    try_start(rough, area, guess)
    try_start(rough, area, 0)
    descend(rough, area, 1)
    if rough.vector != nearest:
        _try(searcher, area, estimate_fraction(rough, area, UNIT))


@inner
def _slide(searcher: _Searcher, area: Area) -> bool:
    """To where the best prediction's slopes point, if that promises to pay for its bits."""
    search, slopes = searcher.search, searcher.slopes
    measure_slopes(slopes, searcher.block, searcher.best, area)
    across, down = best_move(slopes)
    dx, dy = UNIT * math.floor(across / UNIT + 0.5), UNIT * math.floor(down / UNIT + 0.5)
    vector = vector_of(vector_x(search.vector) + dx, vector_y(search.vector) + dy)
    error = search.error * math.sqrt(error_left(slopes, dx, dy))
    promise = error + search.bit_price * vector_bits(vector, search.expected)
    return promise < search.cost and _try(searcher, area, vector)


@inner
def _best_vector(searcher: _Searcher, area: Area, left: int, above: int, guess: int) -> int:
    search = searcher.search
    begin(search, searcher.block, searcher.reference, left)
    _try(searcher, area, left)
    search.cost -= 3 * search.bit_price // 2  # To repeat a vector takes only a flag.
    if search.cost < GOOD_ENOUGH * searcher.step:
        return left
    _try(searcher, area, above)
    if search.cost > WORTH_LOOKING * searcher.step:
        _look_further(searcher, area, guess)
    for _ in range(MOST_SLIDES):
        if not _slide(searcher, area):
            break
    return search.vector
