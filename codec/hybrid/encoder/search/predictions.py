"""Luma predictions of the root at hand, remembered by hypothesis.

A block's parts and neighbours mostly try the same hypotheses as it does.
"""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, LANES, STRIDE, Area, Samples
from codec.hybrid.format.block import CELL_BITS, ROOT, Block, reference_in
from codec.hybrid.format.inter.prediction import predict_hypothesis
from codec.hybrid.format.worker import Worker
from codec.kernels import Int32, Span, Struct, bit_length, inline, inner, zeros
from codec.kernels.vectors import fill, lane_bits, load, store
from codec.motion.interpolation import TAPS
from codec.motion.search import await_rows
from codec.motion.vectors import PIXEL, vector_y

SLOTS = 32
RECENT = 24
"""Slots are filled in turn, but not within so many uses of their last."""
ALL_ROWS = 0x0101010101010101
"""A bit for the first cell of each row, in a set of a root's cells."""


class Predictions(Struct):
    hypotheses: Span[Int32] = zeros(SLOTS)
    cells: Span[int] = zeros(SLOTS)
    """Those that each slot holds, a bit for each."""
    last_uses: Span[int] = zeros(SLOTS)
    uses: int
    next_slot: int
    samples: Samples = zeros(SLOTS * BLOCK_ROOM)


@inline
def forget(known: Predictions) -> None:
    store(known.hypotheses, fill(-1, np.int32, SLOTS))
    known.uses, known.next_slot = known.uses + RECENT, 0


@inline
def _slot_for(known: Predictions, hypothesis: int) -> int:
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


@inner
def _find(known: Predictions, work: Worker, block: Block, hypothesis: int) -> int:
    # Interpolation fills whole vectors, so a narrow block brings its neighbour along.
    area = Area(block.x & -LANES, block.y, max(block.width, LANES), block.height)
    x, y, slot = area.x & (ROOT - 1), area.y & (ROOT - 1), _slot_for(known, hypothesis)
    row = ((1 << (area.width >> CELL_BITS)) - 1) << (x >> CELL_BITS)
    cells = row * (ALL_ROWS >> (ROOT - area.height)) << y
    start = slot * BLOCK_ROOM + y * STRIDE + x
    if cells & ~known.cells[slot]:
        known.cells[slot] |= cells
        end = area.y + area.height + vector_y(hypothesis) // PIXEL + 2 * TAPS  # chroma's too
        await_rows(
            work.canvas.references[reference_in(hypothesis)].ready, end, work.sequence.height
        )
        predict_hypothesis(known.samples + start, work, 0, area, hypothesis)
    return start + (block.x - area.x)


@inline
def prediction_of(known: Predictions, work: Worker, block: Block, hypothesis: int) -> Samples:
    """It stays where it is for at least the next few calls."""
    return known.samples + _find(known, work, block, hypothesis)
