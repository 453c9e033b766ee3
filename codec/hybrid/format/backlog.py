"""What parsing a frame leaves for reconstructing it, which may be another thread's job.

Levels are packed in coding order. At their places in the frame they would be spread over megabytes,
and each row would miss the processor's cache.
"""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, LANES, STRIDE, Samples
from codec.hybrid.format.block import CELL
from codec.hybrid.format.residual.unit import SMALLEST_SIDE, Unit
from codec.hybrid.format.sequence import Sequence
from codec.kernels import Int32, Span, Struct, allocate, dual, inline, inner
from codec.kernels.vectors import load, store

EXTENT_SIZE = 2
"""A unit's levels follow two numbers: how many columns and rows of them are stored."""


class Backlog(Struct):
    first_cells: Span[Int32]
    """For each block in coding order, the index of its upper left cell in `Canvas.cells`."""
    block_count: int
    levels: Samples
    """For each coded unit in coding order, its extent and then its levels, row by row."""
    position: int
    """Where in `levels` the next unit is put or taken."""


@dual
def allocate_backlog(backlog: Backlog, sequence: Sequence) -> None:
    samples = sequence.rows * sequence.columns * sequence.plane_count * BLOCK_ROOM
    extents = samples // (SMALLEST_SIDE * SMALLEST_SIDE)
    backlog.levels = allocate(np.int16, samples + EXTENT_SIZE * extents)
    backlog.first_cells = allocate(np.int32, sequence.width * sequence.height // (CELL * CELL))


@inner
def put_levels(backlog: Backlog, unit: Unit, levels: Samples) -> None:
    """Append a unit's levels from a scratch block, as far as its last coded group each way."""
    entry = backlog.levels + backlog.position
    entry[0], entry[1] = unit.columns, unit.rows
    for y in range(unit.rows):
        row = entry + (EXTENT_SIZE + y * unit.columns)
        store(row, load(levels + y * STRIDE, LANES))
        if unit.columns > LANES:
            store(row + LANES, load(levels + (y * STRIDE + LANES), LANES))
    backlog.position += EXTENT_SIZE + unit.columns * unit.rows


@inline
def take_levels(backlog: Backlog, unit: Unit) -> Samples:
    """The next unit's levels, whose rows lie `unit.columns` apart. Sets the unit's extent."""
    entry = backlog.levels + backlog.position
    unit.columns, unit.rows = entry[0], entry[1]
    backlog.position += EXTENT_SIZE + unit.columns * unit.rows
    return entry + EXTENT_SIZE
