"""The `Span`: a pointer into an array. `compiler.pointers` gives compiled kernels the same."""

from __future__ import annotations

from typing import Any, Generic, Self, TypeVar

import numpy as np

from codec.kernels.numbers import fitted

Element = TypeVar("Element")
SHOWN_ELEMENTS = 16


def out_of_bounds(index: int, offset: int, length: int, count: int = 1) -> IndexError:
    """For `count` elements at `index`, of a span at `offset` in an array of `length`."""
    first = offset + index
    if count > 1:
        what = f"a vector at indices {first} to {first + count - 1}"
    else:
        what = f"index {index}" + (f" from offset {offset}, which is {first}," if offset else "")
    return IndexError(f"{what} is out of bounds for length {length}")


class Span(Generic[Element]):
    """A position in a contiguous array.

    `span[i]` is the element `i` places on, or back if `i` is negative, and `span + i` is the
    position of that element. Outside kernels, `span.array` is the quick way to many elements.
    """

    __slots__ = ("array", "flat", "offset", "start")

    def __init__(self, array: np.ndarray, offset: int = 0) -> None:
        if not array.flags.c_contiguous:
            raise ValueError("a span needs a contiguous array")
        self.array, self.flat, self.offset = array, array.ravel(), offset
        self.start = array.ctypes.data

    @property
    def addresses(self) -> tuple[int, int, int]:
        """Of its position, and of its array's start and end."""
        start, array = self.start, self.array
        return start + self.offset * array.itemsize, start, start + array.nbytes

    def __add__(self, count: int) -> Self:
        moved = object.__new__(type(self))
        moved.array, moved.flat, moved.start = self.array, self.flat, self.start
        moved.offset = self.offset + count
        return moved

    def __sub__(self, count: int) -> Self:
        return self + -count

    def place_of(self, index: int) -> int:
        """Where `span[index]` is in the flat array."""
        place = self.offset + int(index)
        if not 0 <= place < len(self.flat):
            raise out_of_bounds(index, self.offset, len(self.flat))
        return place

    def __getitem__(self, index: int) -> Element:
        element: Element = self.flat.item(self.place_of(index))
        return element

    def __setitem__(self, index: int, value: Element) -> None:
        try:
            self.flat[self.place_of(index)] = value
        except OverflowError:
            self.flat[self.place_of(index)] = fitted(value, self.flat.dtype)

    def __repr__(self) -> str:
        """The elements from its position on."""
        first, length = self.offset, len(self.flat)
        count = min(length - first, SHOWN_ELEMENTS) if first >= 0 else 0
        shown = [repr(self[index]) for index in range(count)] + ["..."] * (first + count < length)
        kind = "" if self.flat.dtype.kind in "OV" else f" {self.flat.dtype}"
        return f"Span([{', '.join(shown)}], at {first} of {length}{kind})"


def table(values: Any, dtype: Any = np.int16) -> Span[int]:
    """A flat constant that kernels can name as a global."""
    return Span(np.array(values, dtype).ravel())
