"""Prediction of a unit from the reconstructed samples above it and to its left."""

import numpy as np

from codec.dsp.blocks import (
    BLOCK_ROOM,
    LANES,
    PEAK,
    STRIDE,
    Area,
    Samples,
    clip,
    transpose_tile,
)
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.partition import Unit, unit_area
from codec.kernels import Struct, bit_length, inline, inner, table, zeros
from codec.kernels.vectors import fill, load, scaled, store

PLANAR, FLAT, HORIZONTAL, DIAGONAL, VERTICAL, MODES = 0, 1, 18, 34, 50, 67
"""Modes 2 to 66 are directions, clockwise from below left to above right."""

# Sideways 32nds of a sample for each sample forwards, by a direction's distance from its axis.
SLOPES = table([0, 1, 2, 4, 5, 7, 9, 11, 12, 14, 17, 19, 21, 24, 26, 29, 32])
_t = np.arange(32)[:, None] ** np.arange(4) * 32 ** np.arange(3, -1, -1)
_CATMULL_ROM = [[0, 2, 0, 0], [-1, 0, 1, 0], [2, -5, 4, -1], [-1, 3, -3, 1]]
_B_SPLINE = [[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]
SHARP_TAPS = table((_t @ _CATMULL_ROM + 2) // 4)
SMOOTH_TAPS = table((_t @ _B_SPLINE + 6) // 12)
# How much of an edge is blended in, in 65536ths, by the unit's size and the distance from it.
FADES = table([[32767 >> (2 * x >> reach) & -512 for x in range(STRIDE)] for reach in range(3)])
RAMP = table(range(1, STRIDE + 1))
EDGE_ROOM = 4 * STRIDE


class Edges(Struct):
    """Each edge starts with the corner sample at STRIDE, which leaves room to extend it back."""

    above: Samples = zeros(EDGE_ROOM)
    left: Samples = zeros(EDGE_ROOM)
    turned: Samples = zeros(BLOCK_ROOM)
    blending: int


@inner
def _gather(edge: Samples, source: Samples, step: int, known: int, length: int) -> None:
    for i in range(known):
        edge[i + 1] = source[i * step]
    last = fill(edge[known], np.int16, LANES)
    for i in range(known + 1, length + 4, LANES):
        store(edge + i, last)


@inner
def gather_edges(edges: Edges, plane: Plane, unit: Unit) -> None:
    """Collect the unit's edges. Samples that are not there repeat the last one that is."""
    start, stride = sample_at(plane, unit.x, unit.y), plane.stride
    above, left = edges.above + STRIDE, edges.left + STRIDE
    back = (stride if unit.y else 0) + (1 if unit.x else 0)
    above[0] = left[0] = start[-back] if back else (PEAK + 1) >> 1
    across = min(unit.width << unit.above_right, plane.width - unit.x) if unit.y else 0
    down = min(unit.height << unit.below_left, plane.height - unit.y) if unit.x else 0
    _gather(above, start - stride, 1, across, unit.width + unit.height)
    _gather(left, start - 1, stride, down, unit.width + unit.height)


@inline
def _reach(area: Area) -> int:
    return (bit_length(area.width * area.height) - 3) >> 2


@inner
def _planar(target: Samples, above: Samples, left: Samples, area: Area) -> None:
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
def _blend_both_edges(target: Samples, above: Samples, left: Samples, area: Area) -> None:
    fades = FADES + _reach(area) * STRIDE
    for x in range(0, area.width, LANES):
        top, from_left = load(above + (x + 1), LANES), load(fades + x, LANES)
        for y in range(area.height):
            row = load(target + (y * STRIDE + x), LANES)
            row += scaled(left[y + 1] - row, from_left) + scaled(top - row, fades[y])
            store(target + (y * STRIDE + x), clip(row))


@inner
def _blend_side(target: Samples, side: Samples, area: Area, slope: int) -> None:
    """Blend in the side edge where the direction, followed on, meets it."""
    fades = FADES + _reach(area) * STRIDE
    if slope == 0:
        for y in range(area.height):
            change = scaled(load(fades, LANES), side[y + 1] - side[0])
            store(target + y * STRIDE, clip(load(target + y * STRIDE, LANES) + change))
        return
    for x in range(min(area.width, 3 << _reach(area))):
        drop = ((x + 1) * 32 + (slope >> 1)) // slope
        if drop > area.width:
            break
        for y in range(area.height):
            at = y * STRIDE + x
            target[at] += (side[y + drop + 1] - target[at]) * fades[x] >> 16


@inner
def _directional(target: Samples, main: Samples, side: Samples, area: Area, turn: int) -> None:
    """Predict downwards from `main`, `turn` directions clockwise from straight down."""
    slope = SLOPES[turn] if turn >= 0 else -SLOPES[-turn]
    if slope < 0:
        step = 16384 // -slope
        for i in range(1, min(2 - (slope * area.height >> 5), STRIDE + 1)):
            main[-i] = side[min((i * step + 256) >> 9, area.height)]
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


@inner
def predict_intra(target: Samples, edges: Edges, unit: Unit, mode: int) -> None:
    """Predict into the start of a scratch block, from the edges gathered for the unit."""
    above, left, area = edges.above + STRIDE, edges.left + STRIDE, unit_area(unit)
    if mode <= FLAT:
        if mode == PLANAR:
            _planar(target, above, left, area)
        else:
            _flat(target, above, left, area)
        if edges.blending:
            _blend_both_edges(target, above, left, area)
    elif mode >= DIAGONAL:
        _directional(target, above, left, area, mode - VERTICAL)
        if edges.blending and mode >= VERTICAL:
            _blend_side(target, left, area, SLOPES[mode - VERTICAL])
    else:
        turned = Area(0, 0, area.height, area.width)
        _directional(edges.turned, left, above, turned, HORIZONTAL - mode)
        if edges.blending and mode <= HORIZONTAL:
            _blend_side(edges.turned, above, turned, SLOPES[HORIZONTAL - mode])
        for y in range(0, area.height, 8):
            for x in range(0, area.width, 8):
                source = edges.turned + (x * STRIDE + y)
                transpose_tile(target + (y * STRIDE + x), STRIDE, source, STRIDE)
