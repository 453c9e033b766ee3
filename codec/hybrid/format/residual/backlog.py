"""The levels of a frame that has been read, packed in coding order until it is reconstructed.

At their places in the frame they would be spread over megabytes, and each row a miss of the cache.
"""

from codec.dsp.blocks import LANES, STRIDE, Samples
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import inline, inner
from codec.kernels.vectors import load, store

EXTENT_SIZE = 2


@inner
def put_levels(canvas: Canvas, unit: Unit, levels: Samples) -> None:
    entry = canvas.backlog + canvas.backlog_place
    entry[0], entry[1] = unit.columns, unit.rows
    for y in range(unit.rows):
        row = entry + (EXTENT_SIZE + y * unit.columns)
        store(row, load(levels + y * STRIDE, LANES))
        if unit.columns > LANES:
            store(row + LANES, load(levels + (y * STRIDE + LANES), LANES))
    canvas.backlog_place += EXTENT_SIZE + unit.columns * unit.rows


@inline
def take_levels(canvas: Canvas, unit: Unit) -> Samples:
    """Their rows lie `unit.columns` apart."""
    entry = canvas.backlog + canvas.backlog_place
    unit.columns, unit.rows = entry[0], entry[1]
    canvas.backlog_place += EXTENT_SIZE + unit.columns * unit.rows
    return entry + EXTENT_SIZE
