"""A vector as Python holds it. `compiler.vectors` gives compiled kernels the same operators."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np

from codec.kernels.numbers import fitted

_SIGNED = {np.dtype(f"u{size}"): np.dtype(f"i{size}") for size in (1, 2, 4, 8)}


@lru_cache(1 << 12)
def in_every_lane(number: int, dtype: np.dtype) -> np.ndarray:
    """NumPy takes twice as long over a plain number, and refuses one that does not fit."""
    return np.array(fitted(number, dtype), dtype)


def _operator(function: Callable[[Any, Any], Any], takes_sign: bool = False) -> Any:
    """One that depends on the sign reads even unsigned lanes as signed, as compiled code does."""

    def method(self: "Lanes", other: Any) -> "Lanes":
        left = self.array
        dtype = left.dtype
        right = other.array if type(other) is Lanes else in_every_lane(other, dtype)
        if right.dtype is not dtype and right.dtype != dtype:
            raise TypeError(f"vectors of {dtype} and {right.dtype} do not go together: convert one")
        if takes_sign and dtype in _SIGNED:
            signed = _SIGNED[dtype]
            return Lanes(function(left.view(signed), right.view(signed)).view(dtype))
        return Lanes(function(left, right))

    return method


def _less(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return np.negative(left < right, dtype=left.dtype)


class Lanes:
    """Its array is never written to, so vectors can share one."""

    __slots__ = ("array",)

    def __init__(self, array: np.ndarray) -> None:
        self.array = array

    __add__ = __radd__ = _operator(np.add)
    __sub__ = _operator(np.subtract)
    __rsub__ = _operator(lambda right, left: left - right)
    __mul__ = __rmul__ = _operator(np.multiply)
    __and__ = __rand__ = _operator(np.bitwise_and)
    __or__ = __ror__ = _operator(np.bitwise_or)
    __lshift__ = _operator(np.left_shift)
    __rlshift__ = _operator(lambda right, left: left << right)
    __rshift__ = _operator(np.right_shift, takes_sign=True)
    __rrshift__ = _operator(lambda right, left: left >> right, takes_sign=True)
    __lt__ = _operator(_less, takes_sign=True)
    __gt__ = _operator(lambda right, left: _less(left, right), takes_sign=True)
    minimum = _operator(np.minimum, takes_sign=True)
    maximum = _operator(np.maximum, takes_sign=True)

    def signed(self) -> np.ndarray:
        dtype = self.array.dtype
        return self.array.view(_SIGNED[dtype]) if dtype in _SIGNED else self.array

    def __abs__(self) -> "Lanes":
        return Lanes(np.abs(self.signed()).view(self.array.dtype))

    def __bool__(self) -> bool:
        raise TypeError("a vector is neither true nor false: use lane_bits or where")

    def __repr__(self) -> str:
        return f"Vector({self.array.tolist()}, {self.array.dtype})"
