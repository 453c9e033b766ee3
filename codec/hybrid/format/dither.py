"""Ordered dither on luma's way out to 8 bits, where rounding would cut a slow ramp into bands."""

import numpy as np

from codec.dsp.blocks import LANES, Samples, clip
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.block import CELL
from codec.hybrid.format.canvas import Picture
from codec.hybrid.format.sequence import Sequence, uses
from codec.hybrid.tools import DITHER, TRUE_BLACK
from codec.kernels import inline, inner, table
from codec.kernels.vectors import load, store, swap, where

LEVEL = 64
"""One step of 8-bit video, in 14-bit samples."""
VIDEO_BLACK = 16 * LEVEL
LEAST_RISE, MOST_RISE = 3, 112
"""A cell is on a ramp if its largest sample exceeds its least by this much."""
_BAYER = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])
PATTERN = table(np.tile(4 * _BAYER - 30, LANES // 4))
"""Four rows of offsets, which spread evenly over one 8-bit level and have a mean of 0."""


@inline
def is_dithered(sequence: Sequence, picture: Picture) -> bool:
    """A screen's flat ground is better left clean."""
    return uses(sequence, DITHER) and sequence.bit_depth == 8 and not picture.is_screen


@inner
def find_ramps(is_ramp: Samples, sequence: Sequence, luma: Plane, top: int) -> None:
    """For the row of cells at `top`, set `is_ramp` to -1 in the columns of ramps, and else to 0.

    With `TRUE_BLACK`, a cell that rounds to black all over is no ramp: dither would speckle it.
    """
    margin = LEVEL // 2 if uses(sequence, TRUE_BLACK) else 0
    for x in range(0, luma.width, LANES):
        least = most = load(sample_at(luma, x, top), LANES)
        for y in range(top + 1, top + CELL):
            samples = load(sample_at(luma, x, y), LANES)
            least, most = min(least, samples), max(most, samples)
        # Three exchanges spread each cell's extremes over its eight lanes.
        least, most = min(least, swap(least, 1)), max(most, swap(most, 1))
        least, most = min(least, swap(least, 2)), max(most, swap(most, 2))
        least, most = min(least, swap(least, 4)), max(most, swap(most, 4))
        rise, is_video_black = most - least, max(most - VIDEO_BLACK, VIDEO_BLACK - least) < margin
        rise = where((most < margin) | is_video_black, rise - rise, rise)
        store(is_ramp + x, (rise < MOST_RISE + 1) - (rise < LEAST_RISE))


@inner
def add_dither(target: Samples, is_ramp: Samples, luma: Plane, y: int) -> None:
    pattern = load(PATTERN + (y & 3) * LANES, LANES)
    for x in range(0, luma.width, LANES):
        changes = pattern & load(is_ramp + x, LANES)
        store(target + x, clip(load(sample_at(luma, x, y), LANES) + changes))
