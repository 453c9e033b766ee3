"""The quantizer's step at each QP, and coefficients from levels.

A *level* is a coefficient in half steps, which serves every quantizer.
"""

from typing import Any

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Samples
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.residual.weighting import FACTOR_BITS, FACTORS, factors_at
from codec.kernels import bit_length, inline, inner, table
from codec.kernels.vectors import convert, fill, load, store

MOST_QP = 63
STEP_BITS = 8
# Half a step, in 256ths of a coefficient, for each `Unit.scale`. It doubles every six, as with
# H.265's levelScale.
HALF_STEPS = table(
    [(456, 512, 575, 645, 724, 813)[i % 6] << i // 6 >> 3 for i in range(108)], np.int32
)


def squared_step(qp: Any, bit_depth: int) -> Any:
    """Qstep squared, in sample values, at a QP or an array of them. At QP 4 and 8 bits it is 1."""
    return 4 ** (bit_depth - 8) * 2 ** ((qp - 4) / 3)


@inline
def scale_of(unit: Unit, qp: int) -> int:
    """The index into HALF_STEPS. Doubling the area shrinks coefficients by sqrt(2): three QPs."""
    return qp + 48 - 3 * bit_length(unit.width * unit.height)


@inline
def step_of(qp: int) -> int:
    """Qstep in 14-bit sample values."""
    # That is a 32x32 unit's scale, whose coefficients are a 16th of orthonormal: 16 * 2 / 256.
    return HALF_STEPS[qp + 15] >> 3


@inline
def coefficient_step(unit: Unit) -> float:
    """The unit's step, in the scale of its integer coefficients."""
    return 2 * HALF_STEPS[unit.scale] / (1 << STEP_BITS)


@inner
def dequantize(coefficients: Samples, levels: Samples, pitch: int, unit: Unit) -> None:
    """Scale levels, whose rows lie `pitch` apart, to coefficients, as far as the unit's extent."""
    half_step = HALF_STEPS[unit.scale]
    for x in range(0, unit.columns, LANES):
        for y in range(unit.rows):
            row = load(levels + (y * pitch + x), LANES)
            steps = fill(half_step, np.int32, LANES)
            if unit.is_weighted:
                factors = load(FACTORS + factors_at(unit, x, y), LANES)
                steps = steps * convert(factors, np.int32) >> FACTOR_BITS
            values = (convert(row, np.int32) * steps + (1 << (STEP_BITS - 1))) >> STEP_BITS
            store(coefficients + (y * STRIDE + x), min(max(values, -32767), 32767))
