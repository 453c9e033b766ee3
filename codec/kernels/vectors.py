"""Vectors of integers for kernels, which become the SIMD instructions of any processor.

`load` makes a vector. Operators, `abs`, `min` and `max` then work lane by lane and wrap around as
NumPy's fixed-width integers do; a plain number stands for itself in every lane. A comparison gives
-1 where it holds and 0 elsewhere. Lane counts and types must be constants. To `load`
and `fill`, a vector stands for its count, so one inline function can serve several widths.
"""

# mypy: disable-error-code="empty-body"

from typing import Any

from codec.kernels.functions import intrinsic
from codec.kernels.memory import Span

Vector = Any


@intrinsic
def load(span: Span[int], lanes: int | Vector) -> Vector:
    """The `lanes` elements from `span` on."""


@intrinsic
def store(span: Span[int], vector: Vector) -> None:
    """Write every lane from `span` on, cut or extended to the span's type."""


@intrinsic
def load_tile(span: Span[int], stride: int, side: int) -> Vector:
    """A square of `side` rows that lie `stride` apart, as one vector."""


@intrinsic
def store_tile(span: Span[int], stride: int, tile: Vector) -> None:
    """Write a vector as a square whose rows lie `stride` apart."""


@intrinsic
def fill(number: int, dtype: type, lanes: int | Vector) -> Vector:
    """A vector with `number` in every lane."""


@intrinsic
def convert(vector: Vector, dtype: type) -> Vector:
    """Each lane cut or extended to `dtype`."""


@intrinsic
def first(vector: Vector, lanes: int) -> Vector:
    """The first `lanes` lanes."""


@intrinsic
def join(left: Vector, right: Vector) -> Vector:
    """The lanes of `left`, then those of `right`."""


@intrinsic
def interleave(left: Vector, right: Vector) -> Vector:
    """A lane of `left` and a lane of `right` in turn."""


@intrinsic
def swap(vector: Vector, distance: int) -> Vector:
    """Lane `i` becomes lane `i ^ distance`."""


@intrinsic
def repeat_pair(pair: Vector, like: Vector) -> Vector:
    """The two lanes of `pair`, again and again to the length of `like`."""


@intrinsic
def transpose(tile: Vector) -> Vector:
    """Exchange the rows and columns of 64 lanes seen as 8x8."""


@intrinsic
def where(mask: Vector, chosen: Vector, other: Vector) -> Vector:
    """`chosen` in the lanes where a comparison held, `other` in the rest."""


@intrinsic
def total(vector: Vector) -> int:
    """The sum of the lanes, which must fit their type."""


@intrinsic
def lane_bits(mask: Vector) -> int:
    """A number whose bit `i` is set where a comparison held in lane `i`."""


@intrinsic
def scaled(vector: Vector, factor: Vector) -> Vector:
    """`vector * factor >> 16` of 16-bit lanes, without overflow."""


@intrinsic
def pair_products(left: Vector, right: Vector) -> Vector:
    """Products of 16-bit lanes, each two neighbours summed into one 32-bit lane."""
