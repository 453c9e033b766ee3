"""How visible an error is in each zone of a frame. Contrast hides it, as x264's AQ supposes."""

import numpy as np

from codec.dsp.distortion import TO_TEN_BITS
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.format.block import CELL
from codec.hybrid.format.fine_qp import ZONE
from codec.kernels import Array2, kernel
from codec.kernels.vectors import fill, load, pair_products, total

CELLS = ZONE // 2 // CELL
"""How many 8x8 cells of the half-size picture lie along a zone's side."""
STRENGTH = 0.25
"""An error counts by the variance around it, to the power of minus this."""
QUIET = 10.0
"""A variance of 8-bit samples that hides nothing."""
TYPICAL = 200.0
"""The variance at which an error counts once, so that both tunes make files of a like size."""


@kernel
def _measure(variances: Array2[np.float32], plane: Plane) -> None:
    ones = fill(1, np.int16, CELL)
    for row in range(variances.shape[0]):
        for column in range(variances.shape[1]):
            sums = squares = fill(0, np.int32, 4)
            for y in range(CELL * row, CELL * (row + 1)):
                samples = load(sample_at(plane, CELL * column, y), CELL) >> TO_TEN_BITS
                sums += pair_products(samples, ones)
                squares += pair_products(samples, samples)
            variances[row, column] = (total(squares) - total(sums) ** 2 / CELL**2) / (16 * CELL**2)


def with_masking(original: Original) -> Original:
    plane = original.small[0]
    rows, columns = (-(-side // (CELL * CELLS)) for side in (plane.height, plane.width))
    variances = np.empty((CELLS * rows, CELLS * columns), np.float32)
    _measure(variances, plane)
    weights = ((variances + QUIET) / (TYPICAL + QUIET)) ** -STRENGTH
    original.visibility = weights.reshape(rows, CELLS, columns, CELLS).mean((1, 3))
    if original.drawn is not None:  # Letters hide nothing.
        original.visibility[original.drawn_zones] = 1
    return original
