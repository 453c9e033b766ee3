"""The search for DPCM's vectors. Most blocks move as a neighbour does, so those are tried first."""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Area, Samples, copy_block
from codec.dsp.plane import Plane, sample_at
from codec.kernels import Struct, inner, kernel, zeros
from codec.motion.field import Field, block_area, enlarged_vector, track
from codec.motion.fractions import PlaneRefiner, begin_refining, follow_slopes, try_in_plane
from codec.motion.search import Search, begin, descend, estimate_fraction, try_start
from codec.motion.vectors import PIXEL, unpacked
from codec.open_chain.compensation import BLOCK, LONGEST, QUARTERS
from codec.open_chain.parallel import Team
from codec.open_chain.plane_store import PlaneStore
from codec.quantizers.base import step_for

UNIT = PIXEL // QUARTERS
BAND = 12
"""Rows of blocks that one thread searches, knowing nothing of the others."""
COARSE_HALVINGS = 2
COARSE_BIT_PRICE, BIT_PRICE = 4, 1.7
"""Lambda: the SAD or SATD that a bit is worth, at a step of 1."""
GOOD_ENOUGH, WORTH_LOOKING = 120, 160
"""Costs at a step of 1. Below the first, the left block's vector ends the search. Above the
second, the neighbours' vectors are followed by a search by whole pixels."""
SLOPE_TRIES = 2


class _Searcher(Struct):
    search: Search = zeros()
    refiner: PlaneRefiner = zeros()
    block: Samples = zeros(BLOCK_ROOM)
    current: Plane
    field: Field
    coarse: Field
    halvings: int
    """`coarse` is the motion of pictures that were halved so many times."""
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
        searcher.update(current=current, field=field, step=step, coarse=coarse, halvings=halvings)
        searcher.search.bit_price = bit_price = round(BIT_PRICE * step)
        searcher.refiner.update(reference=reference, finest=UNIT, bit_price=bit_price)
        searcher.refiner.repeat_saving = 3 * bit_price // 2  # To repeat a vector takes only a flag.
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
def _search_pixels(searcher: _Searcher, area: Area, guess: int) -> None:
    """Search by whole pixels, and try the result if it leads away from the best vector."""
    search, refiner = searcher.search, searcher.refiner
    begin(search, searcher.block, refiner.reference, refiner.expected)
    try_start(search, area, refiner.vector)
    nearest = search.vector
    try_start(search, area, guess)
    try_start(search, area, 0)
    descend(search, area, 1)
    if search.vector != nearest:
        try_in_plane(refiner, estimate_fraction(search, area, UNIT))


@inner
def _best_vector(searcher: _Searcher, area: Area, left: int, above: int, guess: int) -> int:
    """`left` and `above` are the neighbours' vectors, and `guess` is the coarse search's."""
    refiner = searcher.refiner
    begin_refining(refiner, searcher.block, area, left, left)
    if try_in_plane(refiner, left) < GOOD_ENOUGH * searcher.step:
        return left
    try_in_plane(refiner, above)
    if refiner.cost > WORTH_LOOKING * searcher.step:
        _search_pixels(searcher, area, guess)
    follow_slopes(refiner, try_in_plane, SLOPE_TRIES)
    return refiner.vector
