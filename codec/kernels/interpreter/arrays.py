"""NumPy's arrays and scalars, as a kernel sees them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from codec.kernels.numbers import Single, fitted


class Array(np.ndarray):
    """Its elements are read as Python's numbers, and cut to its type when they are written."""

    def __getitem__(self, index: Any) -> Any:
        found: Any = super().__getitem__(_without_truths(index))
        if type(found) is Array:
            return found
        return Single(found) if type(found) is np.float32 else found.item()

    def __setitem__(self, index: Any, value: Any) -> None:
        try:
            super().__setitem__(_without_truths(index), value)
        except OverflowError:
            super().__setitem__(_without_truths(index), fitted(value, self.dtype))

    def __iter__(self) -> Iterator[Any]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        return repr(np.asarray(self))

    def __str__(self) -> str:
        return str(np.asarray(self))


def _without_truths(index: Any) -> Any:
    """NumPy would take True for a mask, where a kernel's argument has become 1."""
    if type(index) is tuple:
        return tuple(map(_without_truths, index)) if bool in map(type, index) else index
    return int(index) if type(index) is bool else index


def as_in_kernel(value: Any) -> Any:
    """A constant that a kernel names."""
    if isinstance(value, np.ndarray):
        return value.view(Array)
    return Single(value) if isinstance(value, np.float32) else value.item()


def as_argument(value: Any) -> Any:
    """What Python gives a kernel. Every number becomes an int or a float of 64 bits."""
    if isinstance(value, np.ndarray):
        return value.view(Array)
    if isinstance(value, int | np.integer | np.bool_):
        return fitted(value, np.int64)
    if isinstance(value, float | np.floating):
        return float(value)
    return value._make(map(as_argument, value)) if isinstance(value, tuple) else value  # type: ignore[attr-defined]
