"""Overlapped motion compensation (OBMC): a block's luma fades in from its neighbours' motions.

True motion does not jump at a block's edge. So the rows at its top and the columns at its left
move part of the way to what the motion beyond that edge predicts for them.
"""

from collections.abc import Callable
from typing import Any

from codec.dsp.blocks import STRIDE, Area, Samples
from codec.hybrid.format.block import CELL, Block, has_motion
from codec.hybrid.format.canvas import Canvas, block_at
from codec.hybrid.format.sequence import uses
from codec.hybrid.tools import OVERLAP
from codec.kernels import inline, inner, table
from codec.kernels.vectors import Vector, load, scaled, store

DEPTH = 4
SHARES = table([sixty_fourths << 10 for sixty_fourths in (17, 11, 6, 2, 0, 0, 0, 0)])
"""A neighbour's weight in 65536ths, by the distance from the edge."""
MOST_DIFFERENCE = 768
"""Twelve levels of 8 bits. A greater one is mostly the true edge of an object."""
LONGEST_EDGE = 16
"""A longer edge gains nothing, and would take most of the time."""

MeanPrediction = Callable[[Any, Area, int], Samples]
"""A kernel's function of its own state, an area of luma and a motion. Gives a scratch block."""


@inline
def _move_towards(target: Samples, other: Samples, shares: Vector) -> None:
    own = load(target, CELL)
    difference = min(max(load(other, CELL) - own, -MOST_DIFFERENCE), MOST_DIFFERENCE)
    store(target, own + scaled(difference, shares))


@inner
def _blend_rows(target: Samples, other: Samples, width: int) -> None:
    for y in range(DEPTH):
        for at in range(y * STRIDE, y * STRIDE + width, CELL):
            _move_towards(target + at, other + at, SHARES[y])


@inner
def _blend_columns(target: Samples, other: Samples, height: int) -> None:
    for at in range(0, height * STRIDE, STRIDE):
        _move_towards(target + at, other + at, load(SHARES, CELL))


@inline
def overlap(
    target: Samples, canvas: Canvas, block: Block, predict: MeanPrediction, state: Any
) -> None:
    """Blend a block's luma prediction with its neighbours': first those above, then those left."""
    if canvas.is_screen or not uses(canvas.sequence, OVERLAP):
        return
    x = y = 0
    while x < block.width <= LONGEST_EDGE:
        above = block_at(canvas, block.x + x, block.y - 1)
        width = min(max(above.width, CELL), block.width)
        if has_motion(above) and above.motion != block.motion:
            area = Area(block.x + x, block.y, width, DEPTH)
            _blend_rows(target + x, predict(state, area, above.motion), width)
        x += width
    while y < block.height <= LONGEST_EDGE:
        left = block_at(canvas, block.x - 1, block.y + y)
        height = min(max(left.height, CELL), block.height)
        if has_motion(left) and left.motion != block.motion:
            area = Area(block.x, block.y + y, CELL, height)
            _blend_columns(target + y * STRIDE, predict(state, area, left.motion), height)
        y += height
