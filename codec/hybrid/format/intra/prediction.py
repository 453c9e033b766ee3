"""Prediction of a unit from its edges, in H.266's modes: planar, flat (DC) and 65 angles."""

import numpy as np

from codec.dsp.blocks import (
    LANES,
    STRIDE,
    Area,
    Samples,
    clip,
    transpose_tile,
)
from codec.hybrid.format.intra.blending import blend_both_edges, blend_side
from codec.hybrid.format.residual.unit import unit_area
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import EDGE_BLENDING, WIDE_ANGLES
from codec.kernels import bit_length, inline, inner, table
from codec.kernels.vectors import fill, load, scaled, store

PLANAR, FLAT, FIRST_ANGULAR, HORIZONTAL, DIAGONAL, VERTICAL, MODES = 0, 1, 2, 18, 34, 50, 67
"""Modes 2 to 66 are directions, clockwise from below left to above right."""
ANGLES = MODES - FIRST_ANGULAR

# Like H.266's intraPredAngle: 32nds of a sample sideways for each row, by modes from the axis.
_UP_TO_DIAGONAL = [0, 1, 2, 4, 5, 7, 9, 11, 12, 14, 17, 19, 21, 24, 26, 29, 32]
SLOPES = table([*_UP_TO_DIAGONAL, 35, 39, 45, 51, 57, 64, 73, 86, 102, 128, 171, 256, 341, 512])
WIDENED = table([0, 6, 10, 12, 14])
"""How many modes a unit exchanges for wide angles, by how often its longer side is doubled."""
# Four interpolation taps in 16384ths, for each 32nd of a sample. The cubic splines stand where
# H.266 has its filters fC and fG.
_t = np.arange(32)[:, None] ** np.arange(4) * 32 ** np.arange(3, -1, -1)
_CATMULL_ROM = [[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]
_B_SPLINE = [[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]
SHARP_TAPS = table((_t @ _CATMULL_ROM + 2) // 4)
SMOOTH_TAPS = table((_t @ _B_SPLINE + 6) // 12)
RAMP = table(range(1, STRIDE + 1))


@inner
def _planar(target: Samples, above: Samples, left: Samples, area: Area) -> None:
    """The mean of a linear interpolation across and one down, with weights in 16384ths."""
    per_column, per_row = 16384 // area.width, 16384 // area.height
    right, bottom = above[area.width + 1], left[area.height + 1]
    for x in range(0, area.width, LANES):
        top, ramp = load(above + (x + 1), LANES), load(RAMP + x, LANES) * per_column
        for y in range(area.height):
            side = left[y + 1]
            slopes = scaled(ramp, right - side) + scaled(bottom - top, (y + 1) * per_row)
            store(target + (y * STRIDE + x), clip(((top + side) >> 1) + ((slopes + 1) << 1)))


@inner
def _flat(target: Samples, above: Samples, left: Samples, area: Area) -> None:
    total = 0
    for i in range(area.width):
        total += above[i + 1]
    for i in range(area.height):
        total += left[i + 1]
    mean = fill(total // (area.width + area.height), np.int16, LANES)
    for x in range(0, area.width, LANES):
        for y in range(area.height):
            store(target + (y * STRIDE + x), mean)


@inner
def _directional(target: Samples, main: Samples, side: Samples, area: Area, turn: int) -> None:
    """Predict from the edge `main` above, at the angle that is `turn` modes from the vertical."""
    slope = SLOPES[turn] if turn >= 0 else -SLOPES[-turn]
    if slope < 0:
        # Project the side edge onto the main one's extension beyond the corner (invAngle).
        inverse_slope = 16384 // -slope
        for i in range(1, min(2 - (slope * area.height >> 5), STRIDE + 1)):
            main[-i] = side[min((i * inverse_slope + 256) >> 9, area.height)]
    # The larger the unit, the nearer to the axis an angle is smoothed, as in H.266.
    size = bit_length(area.width * area.height) >> 1
    smooth = size >= 5 or (size == 4 and abs(turn) > 2) or (size == 3 and abs(turn) > 14)
    filters = SMOOTH_TAPS if smooth and turn else SHARP_TAPS
    for y in range(area.height):
        position = (y + 1) * slope
        taps, start = filters + 4 * (position & 31), main + (position >> 5)
        for x in range(0, area.width, LANES):
            row = fill(2, np.int16, LANES)
            for tap in range(4):
                row += scaled(load(start + (x + tap), LANES), taps[tap])
            store(target + (y * STRIDE + x), clip(row << 2))


@inline
def _transpose(target: Samples, source: Samples, area: Area) -> None:
    for y in range(0, area.height, 8):
        for x in range(0, area.width, 8):
            transpose_tile(target + (y * STRIDE + x), STRIDE, source + (x * STRIDE + y), STRIDE)


@inline
def _widened(mode: int, area: Area) -> int:
    """Directions that start from beyond an oblong's short edge turn round, to start from the long.

    The result may lie beyond the directions' numbers, on either side.
    """
    doublings = bit_length(area.width) - bit_length(area.height)
    if doublings > 0 and mode < FIRST_ANGULAR + WIDENED[doublings]:
        return mode + ANGLES
    return mode - ANGLES if doublings < 0 and mode >= MODES - WIDENED[-doublings] else mode


@inner
def predict_intra(target: Samples, work: Worker, mode: int) -> None:
    """Predict into the start of a scratch block, from the edges gathered for the unit at hand."""
    edges, is_blended = work.edges, uses(work.sequence, EDGE_BLENDING)
    above, left, area = edges.above + STRIDE, edges.left + STRIDE, unit_area(work.unit)
    if mode <= FLAT:
        if mode == PLANAR:
            _planar(target, above, left, area)
        else:
            _flat(target, above, left, area)
        if is_blended:
            blend_both_edges(target, above, left, area)
        return
    mode = _widened(mode, area) if uses(work.sequence, WIDE_ANGLES) else mode
    if mode >= DIAGONAL:
        _directional(target, above, left, area, mode - VERTICAL)
        if is_blended and mode >= VERTICAL:
            blend_side(target, left, area, SLOPES[mode - VERTICAL])
    else:
        # A horizontal mode is a vertical one of the transposed unit.
        turned = Area(0, 0, area.height, area.width)
        _directional(edges.turned, left, above, turned, HORIZONTAL - mode)
        if is_blended and mode <= HORIZONTAL:
            blend_side(edges.turned, above, turned, SLOPES[HORIZONTAL - mode])
        _transpose(target, edges.turned, area)
