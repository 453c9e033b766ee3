"""Dither on slow ramps."""

import numpy as np

from tests.reference.common import clip, reached

B = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])


def dithered(luma):
    result = luma.copy()
    for y, x in np.ndindex(luma.shape[0] // 8, luma.shape[1] // 8):
        cell = result[8 * y : 8 * y + 8, 8 * x : 8 * x + 8]
        is_ramp = 3 <= cell.max() - cell.min() <= 112
        reached["dither", bool(is_ramp)] += 1
        if is_ramp:
            cell[:] = clip(cell + 4 * np.tile(B, (2, 2)) - 30)
    return result
