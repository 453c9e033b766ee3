"""The Wiener filter's class of each 8x8 cell of luma, by direction and activity, as in ALF.

Both come from the cell's sums of absolute Laplacians (second differences) in four directions.
"""

import numpy as np

from codec.dsp.blocks import LANES, Samples
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.block import CELL, CELL_BITS
from codec.kernels import Int16, Span, inline, inner, table
from codec.kernels.vectors import Vector, fill, first, load, swap, total

DIRECTIONS, GRADES = 5, 5
LUMA_CLASSES = DIRECTIONS * GRADES
NO_DIRECTION, ACROSS, DOWN, FALLING_SLANT, RISING_SLANT = range(DIRECTIONS)
GRADE_ENDS = table([6, 16, 40, 100])
"""The thresholds of activity: the Laplacians across plus those down, in 64ths of the step."""
COARSER = 4
"""The bits that Laplacians are shifted down by, so that a cell's sum fits 16."""


@inline
def _laplacians(at: Samples, offset: int) -> Vector:
    middle = (load(at + offset, LANES) + load(at - offset, LANES)) >> 1
    return abs(middle - load(at, LANES)) >> COARSER


@inline
def _stronger(one: int, other: int, first_direction: int) -> int:
    """Of two directions at right angles, the one with over 1.5 times the other's sum, if any."""
    if 2 * max(one, other) <= 3 * min(one, other):
        return NO_DIRECTION
    return first_direction + (other > one)


@inline
def _class_of(across: int, down: int, falling: int, rising: int, step: int) -> int:
    activity, grade = (across + down) * 64 // step, 0
    for i in range(GRADES - 1):
        grade += activity > GRADE_ENDS[i]
    if max(across, down) * min(falling, rising) >= max(falling, rising) * min(across, down):
        return GRADES * _stronger(across, down, ACROSS) + grade
    return GRADES * _stronger(falling, rising, FALLING_SLANT) + grade


@inner
def classify(classes: Span[Int16], luma: Plane, y: int, step: int) -> None:
    """Set the classes of the row of cells that starts at row `y`, from its rows 1, 3, 4 and 6."""
    stride = luma.stride
    for x in range(0, luma.width, LANES):
        across = down = falling = rising = fill(0, np.int16, LANES)
        for row in range(y + 1, y + CELL, 2):
            at = sample_at(luma, x, row - (row >> 2 & 1))
            across += _laplacians(at, 1)
            down += _laplacians(at, stride)
            falling += _laplacians(at, stride + 1)
            rising += _laplacians(at, stride - 1)
        for cell in range(2):
            classes[(x >> CELL_BITS) + cell] = _class_of(
                total(first(across, CELL)),
                total(first(down, CELL)),
                total(first(falling, CELL)),
                total(first(rising, CELL)),
                step,
            )
            across = swap(across, CELL)
            down = swap(down, CELL)
            falling = swap(falling, CELL)
            rising = swap(rising, CELL)
