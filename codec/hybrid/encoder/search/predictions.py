"""A cache of luma predictions within the root at hand, by hypothesis.

A block's parts and neighbours mostly try the same hypotheses as it does. Each slot has room for the
whole root by one hypothesis, and is filled as blocks ask for it.
"""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, LANES, STRIDE, Area, Samples
from codec.hybrid.format.block import CELL_BITS, ROOT, ROOT_CELLS, cell_in_root, reference_in
from codec.hybrid.format.inter.prediction import predict_hypothesis
from codec.hybrid.format.worker import Worker
from codec.kernels import Int32, Span, Struct, bit_length, inline, inner, zeros
from codec.kernels.vectors import fill, lane_bits, load, store
from codec.motion.interpolation import TAPS
from codec.motion.search import await_rows
from codec.motion.vectors import PIXEL, vector_y

SLOTS = 32
RECENT = 24
"""Slots are replaced in turn, but none that was used within the last so many look-ups."""
ALL_ROWS = sum(1 << row * ROOT_CELLS for row in range(ROOT_CELLS))
"""A set of a root's cells has a bit for each `cell_in_root`. This is the first column."""


class Predictions(Struct):
    hypotheses: Span[Int32] = zeros(SLOTS)
    cells: Span[int] = zeros(SLOTS)
    """For each slot, the set of the root's cells that it has predicted."""
    last_uses: Span[int] = zeros(SLOTS)
    uses: int
    """The clock that `last_uses` is read by: it counts look-ups."""
    next_slot: int
    samples: Samples = zeros(SLOTS * BLOCK_ROOM)


@inline
def forget(known: Predictions) -> None:
    store(known.hypotheses, fill(-1, np.int32, SLOTS))
    known.uses, known.next_slot = known.uses + RECENT, 0


@inline
def _slot_for(known: Predictions, hypothesis: int) -> int:
    """The slot that has the hypothesis, or else one that is emptied for it."""
    slot = bit_length(lane_bits(abs(load(known.hypotheses, SLOTS) - hypothesis) < 1)) - 1
    if slot < 0:
        slot = known.next_slot
        while known.uses - known.last_uses[slot] < RECENT:
            slot = (slot + 1) & (SLOTS - 1)
        known.next_slot = (slot + 1) & (SLOTS - 1)
        known.hypotheses[slot], known.cells[slot] = hypothesis, 0
    known.uses += 1
    known.last_uses[slot] = known.uses
    return slot


@inline
def _cells_of(x: int, y: int, width: int, height: int) -> int:
    """The set of the cells of a rectangle in a root."""
    row = (1 << (width >> CELL_BITS)) - 1
    column = ALL_ROWS >> cell_in_root(0, ROOT - height)
    return row * column << cell_in_root(x, y)


@inner
def _find(known: Predictions, work: Worker, block: Area, hypothesis: int) -> int:
    """Predict the block unless that has been done. Returns its offset in `known.samples`."""
    # Interpolation fills whole vectors, so a narrow block brings its neighbour along.
    area = Area(block.x & -LANES, block.y, max(block.width, LANES), block.height)
    x, y, slot = area.x & (ROOT - 1), area.y & (ROOT - 1), _slot_for(known, hypothesis)
    cells = _cells_of(x, y, area.width, area.height)
    start = slot * BLOCK_ROOM + y * STRIDE + x
    if cells & ~known.cells[slot]:
        known.cells[slot] |= cells
        # Chroma is predicted later without waiting, and its taps reach twice as far in luma rows.
        end = area.y + area.height + vector_y(hypothesis) // PIXEL + 2 * TAPS
        ready = work.canvas.references[reference_in(hypothesis)].ready
        await_rows(ready, end, work.sequence.height, work.pace)
        predict_hypothesis(known.samples + start, work, 0, area, hypothesis)
    return start + (block.x - area.x)


@inline
def prediction_of(known: Predictions, work: Worker, block: Area, hypothesis: int) -> Samples:
    """A block's luma by one hypothesis. It stays valid until RECENT more look-ups are made."""
    return known.samples + _find(known, work, block, hypothesis)
