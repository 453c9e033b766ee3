"""Blocks of samples in scratch memory, and simple operations on them.

Samples of every bit depth are scaled to 14 bits, so one set of kernels serves them all, filters
need no extra precision between passes, and a sum or difference of two still fits 16 bits.
Kernels work 16 samples at a time, so they may read and write past a narrow block's right edge.
"""

from typing import NamedTuple

from codec.kernels import Int16, Span, inline, inner, prefetch
from codec.kernels.vectors import Vector, first, load, load_tile, store, store_tile, transpose

Samples = Span[Int16]

DEPTH = 14
PEAK = (1 << DEPTH) - 1
LANES = 16
"""The 16-bit samples in one SIMD vector."""
STRIDE_BITS = 6
STRIDE = 1 << STRIDE_BITS
"""The distance between the rows of a block in scratch memory, and the largest block's side."""
BLOCK_ROOM = STRIDE * (STRIDE + 1)
"""The samples of one scratch block. Its spare row takes what is read or written past the end."""


class Area(NamedTuple):
    x: int
    y: int
    width: int
    height: int


@inline
def column_of(at: int) -> int:
    """The x of the offset `at = y * STRIDE + x` in a scratch block."""
    return at & (STRIDE - 1)


@inline
def row_of(at: int) -> int:
    return at >> STRIDE_BITS


@inline
def shrunk(area: Area, across: int, down: int) -> Area:
    """The same area in a subsampled plane. `across` and `down` are the shifts, 0 or 1."""
    return Area(area.x >> across, area.y >> down, area.width >> across, area.height >> down)


@inline
def clamp(value: int, low: int, high: int) -> int:
    return low if value < low else high if value > high else value


@inline
def clip(samples: Vector) -> Vector:
    return min(max(samples, 0), PEAK)


@inline
def store_first(target: Samples, samples: Vector, count: int) -> None:
    """Store a vector into a row of `count` samples: 4, 8, or at least LANES."""
    if count >= LANES:
        store(target, samples)
    elif count == 8:
        store(target, first(samples, 8))
    else:
        store(target, first(samples, 4))


@inner
def copy_block(
    target: Samples, target_stride: int, source: Samples, source_stride: int, area: Area
) -> None:
    """Copy a block of `area`'s size, and write nothing beside it."""
    for x in range(0, area.width, LANES):
        for y in range(area.height):
            row = target + (y * target_stride + x)
            store_first(row, load(source + (y * source_stride + x), LANES), area.width)
            prefetch(row + STRIDE)


@inner
def average(target: Samples, one: Samples, other: Samples, area: Area) -> None:
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            store(target + at, (load(one + at, LANES) + load(other + at, LANES) + 1) >> 1)


@inner
def subtract(target: Samples, one: Samples, other: Samples, area: Area) -> None:
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            store(target + at, load(one + at, LANES) - load(other + at, LANES))


@inline
def transpose_tile(target: Samples, target_stride: int, source: Samples, stride: int) -> None:
    """Copy 8x8 samples, with rows and columns exchanged."""
    store_tile(target, target_stride, transpose(load_tile(source, stride, 8)))
