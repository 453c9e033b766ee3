"""The E16 lattice on groups of 4x4 coefficients.

E16 is D16, the integer vectors with an even sum, together with D16 + (1/2, ..., 1/2). A *level* is
a coordinate in half steps, so a group of levels is a point of E16 when they are all even or all
odd and their sum is a multiple of 4. Each group is in one of four gain classes:

    zero     the origin
    sparse   fewer than DENSE of the last 15 coordinates are not zero: a point of the sublattice
             2 Z16, at half the step, which is any integer vector at the full step
    whole    a point of D16; its first coordinate's parity follows from the rest
    half     a point of D16 + 1/2; its first coordinate's sign follows from the rest

A lone coefficient is the commonest group, and D16 could send it only as 0 or 2 steps; hence the
sparse class. The scalar quantiser is the same code with every group sparse.
"""

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Area, Samples
from codec.hybrid.canvas import Canvas
from codec.hybrid.partition import Unit
from codec.hybrid.transform import kept
from codec.kernels import bit_length, inline, inner, table
from codec.kernels.vectors import convert, fill, lane_bits, load, store

GROUP = 16
DENSE = 3
MOST_MAGNITUDE = 8000
MOST_QP = 63
STEP_BITS = 8
# Half a step, in 256ths of a coefficient, for each `Unit.scale`. It doubles every six.
HALF_STEPS = table(
    [(456, 512, 575, 645, 724, 813)[i % 6] << i // 6 >> 3 for i in range(108)], np.int32
)


@inline
def dense_from(canvas: Canvas) -> int:
    """How many coordinates make a group one of the whole class."""
    return DENSE if canvas.tools.lattice else GROUP


@inline
def step_of(qp: int) -> int:
    """The step for an orthonormal transform of 14-bit samples."""
    return HALF_STEPS[qp + 15] >> 3


@inline
def coefficient_step(unit: Unit) -> float:
    return 2 * HALF_STEPS[unit.scale] / (1 << STEP_BITS)


@inline
def step_price(unit: Unit, price: float) -> float:
    """The cost of an error of one step, from that of one 10-bit sample value.

    A coefficient counts in sqrt(width * height) / 2 sample values of 14 bits.
    """
    return price * coefficient_step(unit) ** 2 * unit.width * unit.height / 1024


@inner
def dequantize(coefficients: Samples, levels: Samples, unit: Unit) -> Area:
    """Returns the unit's size with, as x and y, how many columns and rows are not all zero."""
    half_step = HALF_STEPS[unit.scale]
    width, columns, rows = kept(unit.width), 0, 0
    for y in range(kept(unit.height)):
        for x in range(0, width, LANES):
            row = load(levels + (y * STRIDE + x), LANES)
            values = (convert(row, np.int32) * half_step + (1 << (STEP_BITS - 1))) >> STEP_BITS
            store(coefficients + (y * STRIDE + x), min(max(values, -32767), 32767))
            found = lane_bits(fill(0, np.int16, LANES) < abs(row)) << x & ((1 << width) - 1)
            columns |= found
            rows = y + 1 if found else rows
    return Area((bit_length(columns) + 3) & -4, (rows + 3) & -4, unit.width, unit.height)
