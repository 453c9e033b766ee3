"""Screen content detection: on a screen, sharp edges often rise from exactly flat ground."""

import numpy as np

from codec.dsp.blocks import DEPTH, LANES, Samples
from codec.dsp.plane import Plane, sample_at
from codec.frame import Frame
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.format.block import ROOT
from codec.kernels import inline, kernel
from codec.kernels.memory import Array3
from codec.kernels.vectors import Vector, fill, load, total

ROWS_APART = 4
"""Only one row in so many is looked at."""
SHARP = 32 << (DEPTH - 8)
"""An edge is sharp if two neighbours differ by more than 32 levels of 8 bits."""
SEEN, EVEN, EDGES, CRISP = range(4)
"""What is counted: samples, those equal to the next, sharp edges, and *crisp* edges, which are
sharp ones beside flat ground."""
GROUND = 6
"""So many equal samples are flat ground. One more, which smoothing has touched, may lie between."""
CRISP_OF_SAMPLES, CRISP_OF_EDGES = 5e-4, 0.025
"""A frame is a screen if this share of its samples, or of its sharp edges, is crisp. Footage seldom
has half of either."""
LEAST_CRISP = 16
LEAST_ROOTS = 0.03
"""The share of the roots that must have crisp edges, so that a logo makes no screen."""
MOST_EVEN_IN_FOOTAGE = 0.6
"""A root of a screen counts as drawn if this share of its samples equals the next."""


@inline
def _is_even(at: Samples) -> Vector:
    return abs(load(at + 1, LANES) - load(at, LANES)) < 1


@inline
def _is_ground(at: Samples) -> Vector:
    is_even = _is_even(at)
    for i in range(1, GROUND - 1):
        is_even &= _is_even(at + i)
    return is_even


@inline
def _is_edge(at: Samples) -> Vector:
    return fill(SHARP, np.int16, LANES) < abs(load(at + 1, LANES) - load(at, LANES))


@kernel
def _count(counts: Array3[np.int32], luma: Plane, left: int, right: int) -> None:
    """Take each root's four counts, between the columns `left` and `right`."""
    for y in range(ROWS_APART, luma.height, ROWS_APART):
        for column in range(counts.shape[1]):
            even = edges = crisp = fill(0, np.int16, LANES)
            for x in range(max(column * ROOT, left), min((column + 1) * ROOT, right), LANES):
                at = sample_at(luma, x, y)
                is_grounded = _is_ground(at - GROUND) | _is_ground(at + 2)
                # An edge that goes straight on may be the side of a picture.
                is_new = _is_edge(at - ROWS_APART * luma.stride) + 1
                even, edges = even - _is_even(at), edges - _is_edge(at)
                crisp += _is_edge(at) & is_grounded & is_new
                counts[y // ROOT, column, SEEN] += LANES
            counts[y // ROOT, column, EVEN] += total(even)
            counts[y // ROOT, column, EDGES] += total(edges)
            counts[y // ROOT, column, CRISP] += total(crisp)


def screen_roots(luma: Plane) -> np.ndarray | None:
    """For a screen, whether each root is drawn rather than footage. For anything else, None."""
    counts = np.zeros((-(-luma.height // ROOT), -(-luma.width // ROOT), 4), np.int32)
    rows = luma.corner(luma.width, luma.height)[:: 4 * ROWS_APART]
    # Black bars at the sides, and the margin, are no ground.
    busy = np.flatnonzero((rows != rows[0]).any(0)).tolist() or [0]
    _count(counts, luma, busy[0] + 2, busy[-1] - LANES)
    seen, _, edges, crisp = counts.sum((0, 1)).tolist()
    if crisp < max(min(CRISP_OF_SAMPLES * seen, CRISP_OF_EDGES * edges), LEAST_CRISP):
        return None
    has_crisp = counts[..., CRISP] > 1
    if has_crisp.sum() < LEAST_ROOTS * has_crisp.size + (has_crisp.size > 4):
        return None
    return np.asarray(has_crisp | (counts[..., EVEN] >= MOST_EVEN_IN_FOOTAGE * counts[..., SEEN]))


def is_screen(frame: Frame) -> bool:
    return screen_roots(Intake(frame.format).take_luma(frame)) is not None
