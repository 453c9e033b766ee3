"""Separable integer transforms of 4 to 64 samples a side, as two matrix products.

A basis is orthonormal times 1024 sqrt(N), so the DCT's first row is all 1024. Coefficients are
orthonormal times 2 / sqrt(width * height), which always fits 16 bits. A side of 64 keeps only
its lower 32 frequencies.
"""

from functools import cache

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, LANES, STRIDE, Area, Samples
from codec.kernels import Int16, Span, Struct, bit_length, inline, inner, zeros
from codec.kernels.vectors import (
    Vector,
    convert,
    fill,
    interleave,
    load,
    pair_products,
    repeat_pair,
    store,
)

FAMILIES = ("DCT", "DST", "flipped DST", "identity")
DCT, RISING, FALLING, IDENTITY = range(len(FAMILIES))
"""The families of bases. DCT-II; DST-VII, whose first function rises from zero; its mirror
image; no transform."""
SIZES = (4, 8, 16, 32, 64)
KEPT = 32
"""The most frequencies that are coded along a side. Higher ones are zeroed, as in H.266 and AV1."""
BASIS_BITS = 10
PLAIN, TRANSPOSED, PAIRED, TRANSPOSED_PAIRED = range(4)
MATRIX_ROOM = STRIDE * STRIDE
PAIRED_LANES = 2 * LANES


def basis(family: int, size: int) -> np.ndarray:
    """One row for each frequency."""
    frequency, position = np.ogrid[:size, :size]
    if family == DCT:
        rows = np.sqrt(2 - (frequency == 0)) * np.cos(np.pi * frequency * (position + 0.5) / size)
    elif family == IDENTITY:
        rows = np.sqrt(size) * np.eye(size)
    else:
        angle = np.pi * (2 * frequency + 1) * (position + 1) / (2 * size + 1)
        rows = np.sqrt(4 * size / (2 * size + 1)) * np.sin(angle)
    return np.rint(rows[:, :: -1 if family == FALLING else 1] * (1 << BASIS_BITS))


@cache
def _matrices() -> np.ndarray:
    """Each basis in four layouts. A paired one interleaves each two rows, for `pair_products`."""
    matrices = np.zeros((4, len(SIZES), 4, STRIDE, STRIDE), np.int16)
    for family in range(4):
        # No side of 64 has a sine, whose matrices would be a fifth of the browser's decoder.
        for index, size in enumerate(SIZES[:-1] if family in (RISING, FALLING) else SIZES):
            layouts = matrices[family, index]
            layouts[PLAIN, :size, :size] = basis(family, size)
            layouts[TRANSPOSED] = layouts[PLAIN].T
            pairs = layouts[:PAIRED].reshape(2, -1, 2, STRIDE).swapaxes(2, 3)
            layouts[PAIRED:] = pairs.reshape(2, STRIDE, STRIDE)
    return matrices


class Transformer(Struct):
    matrices: Span[Int16]
    halfway: Samples = zeros(BLOCK_ROOM)
    """The result of the first pass."""

    def __init__(self) -> None:
        super().__init__(matrices=_matrices())


@inline
def size_index(size: int) -> int:
    """The index of a side in SIZES."""
    return bit_length(size) - 3


@inline
def _matrix(transformer: Transformer, family: int, size: int, layout: int) -> Samples:
    index = (family * len(SIZES) + size_index(size)) * 4 + layout
    return transformer.matrices + index * MATRIX_ROOM


@inline
def times_pair(left: Samples, pairs: Vector) -> Vector:
    """Two interleaved rows, weighted by `left[0]` and `left[1]` and summed into 32-bit lanes."""
    return pair_products(repeat_pair(load(left, 2), pairs), pairs)


@inline
def _four_rows(
    left: Samples, right: Samples, depth: int, shift: int
) -> tuple[Vector, Vector, Vector, Vector]:
    """Four rows by sixteen columns of the product of a plain matrix and a paired one."""
    a = b = c = d = fill(1 << (shift - 1), np.int32, LANES)
    for k in range(0, depth, 2):
        pairs = load(right + k * STRIDE, PAIRED_LANES)
        a += times_pair(left + k, pairs)
        b += times_pair(left + (k + STRIDE), pairs)
        c += times_pair(left + (k + 2 * STRIDE), pairs)
        d += times_pair(left + (k + 3 * STRIDE), pairs)
    return a >> shift, b >> shift, c >> shift, d >> shift


@inner
def _first_pass(
    target: Samples, left: Samples, right: Samples, size: Area, depth: int, shift: int
) -> None:
    """The horizontal transform: `left @ right >> shift` over `depth` terms, stored paired."""
    for y in range(0, size.height * STRIDE, 4 * STRIDE):
        for x in range(0, 2 * size.width, 2 * LANES):
            a, b, c, d = _four_rows(left + y, right + x, depth, shift)
            store(target + (y + x), interleave(convert(a, np.int16), convert(b, np.int16)))
            lower = interleave(convert(c, np.int16), convert(d, np.int16))
            store(target + (y + x + 2 * STRIDE), lower)


@inner
def _second_pass(
    target: Samples, left: Samples, right: Samples, size: Area, depth: int, shift: int
) -> None:
    """The vertical transform: the same product, stored plainly. `size` is that of the result."""
    for y in range(0, size.height * STRIDE, 4 * STRIDE):
        for x in range(0, size.width, LANES):
            a, b, c, d = _four_rows(left + y, right + 2 * x, depth, shift)
            store(target + (y + x), a)
            store(target + (y + x + STRIDE), b)
            store(target + (y + x + 2 * STRIDE), c)
            store(target + (y + x + 3 * STRIDE), d)


@inline
def kept(size: int) -> int:
    return KEPT if size > KEPT else size


@inner
def forward(transformer: Transformer, block: Samples, area: Area, across: int, down: int) -> None:
    """Turn a residual into its coefficients, in place."""
    width, height, halfway = area.width, area.height, transformer.halfway
    right = _matrix(transformer, across, width, TRANSPOSED_PAIRED)
    shift = BASIS_BITS + bit_length(width) - 1
    _first_pass(halfway, block, right, Area(0, 0, kept(width), height), width, shift)
    left = _matrix(transformer, down, height, PLAIN)
    shift = BASIS_BITS + bit_length(height) - 2
    _second_pass(block, left, halfway, Area(0, 0, kept(width), kept(height)), height, shift)


@inner
def inverse(transformer: Transformer, block: Samples, area: Area, across: int, down: int) -> None:
    """Turn coefficients into a residual, in place.

    Here `area.x` and `area.y` say how many columns and rows have any, in whole groups of four.
    """
    width, height, halfway = area.width, area.height, transformer.halfway
    right = _matrix(transformer, across, width, PAIRED)
    _first_pass(halfway, block, right, Area(0, 0, width, area.y), area.x, BASIS_BITS + 1)
    left = _matrix(transformer, down, height, TRANSPOSED)
    _second_pass(block, left, halfway, area, area.y, BASIS_BITS)
