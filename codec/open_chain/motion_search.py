"""The search for DPCM's vectors. Most blocks move as a neighbour does, so those are tried first."""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, Samples, copy_block
from codec.dsp.plane import Plane, sample_at
from codec.kernels import Struct, inner, kernel, zeros
from codec.motion.field import Field, block_area, enlarged_vector, pyramid_of, track
from codec.motion.search import (
    Search,
    begin,
    descend,
    find_fraction,
    refine,
    try_exactly,
    try_start,
)
from codec.motion.vectors import PIXEL, unpacked
from codec.open_chain.compensation import BLOCK, LONGEST, QUARTERS
from codec.open_chain.parallel import Team
from codec.quantizers.base import step_for

UNIT = PIXEL // QUARTERS
BAND = 12
"""Rows of blocks that one thread searches, knowing nothing of the others."""
COARSE_HALVINGS = 2
# In the search's units of error, at a step of 1.
COARSE_BIT_PRICE, BIT_PRICE = 4, 2.5
GOOD_ENOUGH, WORTH_REFINING = 120, 200


class _Searcher(Struct):
    search: Search = zeros()
    block: Samples = zeros(BLOCK_ROOM)
    current: Plane
    reference: Plane
    field: Field
    coarse: Field
    halvings: int
    step: float


def find_vectors(current: Plane, reference: Plane, qp: int, team: Team) -> np.ndarray:
    """Where each block is in `reference`, as (down, across, x and y)."""
    step, field = step_for(qp), Field.over(current, BLOCK)
    ours, theirs = pyramid_of(current), pyramid_of(reference)
    halvings = min(COARSE_HALVINGS, len(ours) - 1)
    coarse = track(ours[halvings:], theirs[halvings:], BLOCK, PIXEL, round(COARSE_BIT_PRICE * step))

    def search_band(top: int) -> None:
        searcher = _Searcher(current=current, reference=reference, field=field, step=step)
        searcher.update(coarse=coarse, halvings=halvings)
        searcher.search.bit_price = round(BIT_PRICE * step)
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
def _best_vector(searcher: _Searcher, area: Area, left: int, above: int, guess: int) -> int:
    search = searcher.search
    begin(search, searcher.block, searcher.reference, left)
    try_exactly(search, area, left)
    search.cost -= 3 * search.bit_price // 2  # To repeat a vector takes only a flag.
    if search.cost < GOOD_ENOUGH * searcher.step:
        return left
    if above != left:
        try_exactly(search, area, above)
    vector, cost = search.vector, search.cost

    begin(search, searcher.block, searcher.reference, left)
    try_start(search, area, vector)
    try_start(search, area, guess)
    try_start(search, area, 0)
    descend(search, area, 1)
    find_fraction(search, area, UNIT, 0)
    if cost <= search.cost:
        search.vector, search.cost = vector, cost
    if search.cost > WORTH_REFINING * searcher.step:
        refine(search, area, UNIT, UNIT)
    return search.vector
