"""Vectors of integers for kernels, which become the SIMD instructions of any processor.

`load` makes a vector. The operators `+ - * & | << >> <`, `abs`, `min` and `max` then work lane by
lane and wrap around as NumPy's fixed-width integers do; a plain number stands for itself in every
lane. A comparison gives -1 where it holds and 0 elsewhere. `>>`, `<`, `abs`, `min` and `max` read
all lanes as signed. Lane counts and types must be constants. To `load` and `fill`, a vector stands
for its count, so one inline function can serve several widths.

The bodies here are what the interpreter runs. `compiler.vectors` has the machine's instructions.
"""

from functools import cache
from math import isqrt
from typing import Any

import numpy as np

from codec.kernels.functions import intrinsic
from codec.kernels.lanes import Lanes, in_every_lane
from codec.kernels.spans import Span, out_of_bounds

Vector = Any


def _elements(span: Span[int], count: int) -> np.ndarray:
    first = span.offset
    elements = span.flat[first : first + count]
    if first < 0 or len(elements) < count:
        raise out_of_bounds(0, first, len(span.flat), count)
    return elements


@cache
def _lane_numbers(count: int, flipped: int = 0, kept: int = -1) -> np.ndarray:
    """0 to `count`, with some bits of each number flipped and only some kept."""
    return (np.arange(count) ^ flipped) & kept


@intrinsic
def load(span: Span[int], lanes: int | Vector) -> Vector:
    """The `lanes` elements from `span` on."""
    return Lanes(_elements(span, len(lanes.array) if type(lanes) is Lanes else lanes).copy())


@intrinsic
def store(span: Span[int], vector: Vector) -> None:
    """Write every lane from `span` on, cut or extended to the span's type."""
    _elements(span, len(vector.array))[...] = vector.array


@intrinsic
def load_tile(span: Span[int], stride: int, side: int) -> Vector:
    """A square of `side` rows that lie `stride` apart, as one vector."""
    return Lanes(np.concatenate([_elements(span + y * stride, side) for y in range(side)]))


@intrinsic
def store_tile(span: Span[int], stride: int, tile: Vector) -> None:
    """Write a vector as a square whose rows lie `stride` apart."""
    side = isqrt(len(tile.array))
    for y, row in enumerate(tile.array.reshape(side, side)):
        _elements(span + y * stride, side)[...] = row


@intrinsic
def fill(number: int, dtype: type, lanes: int | Vector) -> Vector:
    """A vector with `number` in every lane."""
    count = len(lanes.array) if type(lanes) is Lanes else lanes
    return Lanes(in_every_lane(number, np.dtype(dtype)).repeat(count))


@intrinsic
def convert(vector: Vector, dtype: type) -> Vector:
    """Each lane cut or extended to `dtype`."""
    return Lanes(vector.array.astype(dtype))


@intrinsic
def first(vector: Vector, lanes: int) -> Vector:
    """The first `lanes` lanes."""
    return Lanes(vector.array[:lanes])


@intrinsic
def join(left: Vector, right: Vector) -> Vector:
    """The lanes of `left`, then those of `right`."""
    return Lanes(np.concatenate((left.array, right.array)))


@intrinsic
def interleave(left: Vector, right: Vector) -> Vector:
    """A lane of `left` and a lane of `right` in turn."""
    both = left.array.repeat(2)
    both[1::2] = right.array
    return Lanes(both)


@intrinsic
def swap(vector: Vector, distance: int) -> Vector:
    """Lane `i` becomes lane `i ^ distance`."""
    return Lanes(vector.array[_lane_numbers(len(vector.array), distance)])


@intrinsic
def permute(vector: Vector, order: Vector) -> Vector:
    """Lane `i` becomes lane `order[i]`, which must exist."""
    return Lanes(vector.array[order.array])


@intrinsic
def repeat_pair(pair: Vector, like: Vector) -> Vector:
    """The two lanes of `pair`, again and again to the length of `like`."""
    return Lanes(pair.array[_lane_numbers(len(like.array), 0, 1)])


@intrinsic
def transpose(tile: Vector) -> Vector:
    """Exchange the rows and columns of 64 lanes seen as 8x8."""
    return Lanes(tile.array.reshape(8, 8).T.ravel())


@intrinsic
def where(mask: Vector, chosen: Vector, other: Vector) -> Vector:
    """`chosen` in the lanes where a comparison held, `other` in the rest."""
    return Lanes(np.where(mask.signed() < 0, chosen.array, other.array))


@intrinsic
def total(vector: Vector) -> int:
    """The sum of the lanes, which must fit their type."""
    half = 1 << 8 * vector.array.itemsize - 1
    return int((sum(vector.array.tolist()) + half) % (2 * half) - half)


@intrinsic
def lane_bits(mask: Vector) -> int:
    """A number whose bit `i` is set where a comparison held in lane `i`."""
    octets = np.packbits(mask.signed() < 0, bitorder="little").tobytes()
    return int.from_bytes(octets, "little", signed=len(octets) == 8)


def _products(left: Vector, right: Vector) -> np.ndarray:
    """Of 16-bit lanes, in 32 bits."""
    if type(right) is Lanes:
        return left.signed().astype(np.int32) * right.signed().astype(np.int32)
    return left.signed().astype(np.int32) * ((right + 0x8000) % 0x10000 - 0x8000)


@intrinsic
def scaled(vector: Vector, factor: Vector) -> Vector:
    """`vector * factor >> 16` of 16-bit lanes, without overflow."""
    return Lanes(_products(vector, factor).view(vector.array.dtype)[1::2])


@intrinsic
def pair_products(left: Vector, right: Vector) -> Vector:
    """Products of 16-bit lanes, each two neighbours summed into one 32-bit lane."""
    products = _products(left, right)
    return Lanes(products[::2] + products[1::2])
