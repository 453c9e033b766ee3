"""Python's numbers, made to behave as those of compiled kernels do."""

import ctypes
import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np


def wrapped(value: Any) -> Any:
    """An integer as 64 bits hold it. Anything else stays as it is."""
    if type(value) is int and value.bit_length() > 63:
        return (value + (1 << 63)) % (1 << 64) - (1 << 63)
    return value


def fitted(value: Any, dtype: Any) -> Any:
    """A number converted to a NumPy type as machine code converts it: an integer is cut short."""
    dtype = np.dtype(dtype)
    if dtype.kind in "iu":
        return np.int64(wrapped(int(value))).astype(dtype).item()
    return Single(value) if dtype == np.float32 else dtype.type(value).item()


def _in_single_precision(operation: Callable[[float, Any], Any]) -> Any:
    def method(left: float, right: Any) -> Any:
        result = operation(float(left), float(right) if type(right) is Single else right)
        return Single(result) if type(right) is Single else result

    return method


class Single(float):
    """A float32. Two of them give a float32, and one with any other number a float64.

    NumPy's own would give a float32 with Python's numbers too.
    """

    def __new__(cls, value: Any) -> "Single":
        return super().__new__(cls, ctypes.c_float(value).value)

    __add__ = _in_single_precision(operator.add)
    __sub__ = _in_single_precision(operator.sub)
    __mul__ = _in_single_precision(operator.mul)
    __truediv__ = _in_single_precision(operator.truediv)

    def __pow__(self, exponent: Any) -> Any:  # type: ignore[override]
        result = float(self) ** exponent
        return result if type(exponent) is float else Single(result)

    def __neg__(self) -> "Single":
        return Single(-float(self))

    def __abs__(self) -> "Single":
        return Single(abs(float(self)))


class Zero:
    """Stands in for a divisor of 0, which raises nothing in machine code."""

    def __rtruediv__(self, dividend: float) -> float:
        return dividend * math.inf

    def __rfloordiv__(self, dividend: float) -> float:
        return dividend * math.inf if isinstance(dividend, float) else 0

    def __rmod__(self, dividend: float) -> float:
        return math.nan if isinstance(dividend, float) else 0
