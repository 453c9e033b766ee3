"""Distortion measures: SAD, SSE and SATD. Samples have 14 bits, and results count 10-bit values."""

import numpy as np

from codec.dsp.blocks import DEPTH, LANES, STRIDE, Area, Samples
from codec.kernels import inline, inner, table
from codec.kernels.vectors import Vector, convert, fill, load, load_tile, pair_products, swap, total

TO_TEN_BITS = DEPTH - 10
LANE_NUMBERS = table(range(LANES))
"""Compared with a width, these give the mask of the lanes that lie inside a block."""
BUTTERFLY_SIGNS = table([[1 - 2 * (lane >> bit & 1) for lane in range(LANES)] for bit in range(4)])


@inline
def wide_total(sums: Vector) -> int:
    """The sum of the lanes, in 64 bits."""
    return total(convert(sums, np.int64))


@inline
def _inside(width: int) -> Vector:
    return load(LANE_NUMBERS, LANES) < width


@inner
def absolute_error(block: Samples, other: Samples, other_stride: int, area: Area) -> int:
    """The sum of absolute differences (SAD), of blocks whose height is even."""
    result = fill(0, np.int32, LANES)
    for x in range(0, area.width, LANES):
        sums = fill(0, np.int16, LANES)
        one, two = block + x, other + x
        for _ in range(area.height >> 1):
            upper = abs(load(one, LANES) - load(two, LANES))
            lower = abs(load(one + STRIDE, LANES) - load(two + other_stride, LANES))
            # The 16-bit sums are unsigned: 32 pairs of rows add at most 2047 each.
            sums += (upper + lower) >> TO_TEN_BITS & 0xFFF
            one += 2 * STRIDE
            two += 2 * other_stride
        result += convert(convert(sums & _inside(area.width), np.uint16), np.int32)
    return total(result)


@inner
def squared_error(block: Samples, other: Samples, area: Area) -> int:
    """The sum of squared differences (SSE)."""
    inside = _inside(area.width)
    sums = fill(0, np.int32, 8)
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            difference = (load(block + at, LANES) - load(other + at, LANES) + 8) >> TO_TEN_BITS
            sums += pair_products(difference, difference & inside)
    return wide_total(sums)


@inline
def _row_difference(block: Samples, other: Samples, row: int) -> Vector:
    # Rounded to 9-bit samples, so that the transform's gain of 64 still fits 16 bits.
    difference = load(block + row * STRIDE, LANES) - load(other + row * STRIDE, LANES)
    return (difference + 16) >> (TO_TEN_BITS + 1)


@inline
def _four_rows(block: Samples, other: Samples) -> tuple[Vector, Vector, Vector, Vector]:
    """The four-point Hadamard transform down the columns of four rows of the difference."""
    a, b = _row_difference(block, other, 0), _row_difference(block, other, 1)
    c, d = _row_difference(block, other, 2), _row_difference(block, other, 3)
    return a + b + (c + d), a + b - (c + d), a - b + (c - d), a - b - (c - d)


@inline
def _horizontal_butterflies(row: Vector) -> Vector:
    """The eight-point Hadamard transform along each half of a row."""
    row = swap(row, 1) + row * load(BUTTERFLY_SIGNS, LANES)
    row = swap(row, 2) + row * load(BUTTERFLY_SIGNS + LANES, LANES)
    return swap(row, 4) + row * load(BUTTERFLY_SIGNS + 2 * LANES, LANES)


@inline
def _last_butterfly(upper: Vector, lower: Vector) -> Vector:
    """Half the absolute sum of the last vertical stage, as |a + b| + |a - b| = 2 max(|a|, |b|)."""
    return max(abs(_horizontal_butterflies(upper)), abs(_horizontal_butterflies(lower)))


@inner
def hadamard_error(block: Samples, other: Samples, area: Area) -> int:
    """A quarter of the absolute sum of the difference's 8x8 Hadamard transforms (SATD)."""
    weights = _inside(area.width) & 1
    sums = fill(0, np.int32, 8)
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, 8 * STRIDE):
            a, b, c, d = _four_rows(block + at, other + at)
            e, f, g, h = _four_rows(block + (at + 4 * STRIDE), other + (at + 4 * STRIDE))
            sums += pair_products(_last_butterfly(a, e) + _last_butterfly(b, f), weights)
            sums += pair_products(_last_butterfly(c, g) + _last_butterfly(d, h), weights)
    return total(sums)


@inner
def small_hadamard_error(block: Samples, other: Samples, area: Area) -> int:
    """The like for an area with a side of 4: half the absolute sum of its 4x4 transforms."""
    sums, ones = fill(0, np.int32, 8), fill(1, np.int16, LANES)
    for x in range(0, area.width, 4):
        for at in range(x, area.height * STRIDE, 4 * STRIDE):
            tile = load_tile(block + at, STRIDE, 4) - load_tile(other + at, STRIDE, 4)
            tile = _horizontal_butterflies((tile + 8) >> TO_TEN_BITS)
            tile = swap(tile, 8) + tile * load(BUTTERFLY_SIGNS + 3 * LANES, LANES)
            sums += pair_products(abs(tile), ones)
    return total(sums) >> 1
