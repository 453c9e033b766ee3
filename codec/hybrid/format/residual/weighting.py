"""Finer steps for low frequencies, which the eye sees best: a quantization matrix.

The eye's error is taken to be a sum of squared errors: of samples, and of the means of 2x2 and of
4x4 of them, much as in MS-SSIM. A step is divided by the root of its frequency's part in that sum.
"""

import numpy as np

from codec.hybrid.format.residual.transform import KEPT, SIZES, size_index
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import inline, table

OF_SAMPLES, OF_TWOS, OF_FOURS = 0.35, 1.1, 0.6
"""The weights of the three squared errors."""
FACTOR_BITS = 6


def factors(width: int, height: int) -> np.ndarray:
    """What multiplies the step at each frequency, in 64ths.

    `twos` and `fours` are the shares of a frequency's power that the two means let through.
    """
    v, u = np.ogrid[:KEPT, :KEPT]
    u, v = np.pi * u / width, np.pi * v / height
    twos = (np.cos(u / 2) * np.cos(v / 2)) ** 2
    fours = twos * (np.cos(u) * np.cos(v)) ** 2
    return np.asarray((1 << FACTOR_BITS) / np.sqrt(OF_SAMPLES + OF_TWOS * twos + OF_FOURS * fours))


FACTORS = table(np.rint([factors(width, height) for height in SIZES for width in SIZES]))
"""The quantization matrices: KEPT x KEPT factors for each shape of unit."""


@inline
def factors_at(unit: Unit, x: int, y: int) -> int:
    """The index in FACTORS of the unit's coefficient in column `x` and row `y`."""
    shape = size_index(unit.height) * len(SIZES) + size_index(unit.width)
    return (shape * KEPT + y) * KEPT + x
