"""From the machine words that a compiled kernel reports to values that Python can print.

Each reader takes as many words as `compiler.reports` writes for its kind of value.
"""

import ctypes
import struct
from collections import namedtuple
from collections.abc import Callable, Iterator
from itertools import islice
from types import SimpleNamespace
from typing import Any

import numpy as np

from codec.debugging import CHECKS_BOUNDS
from codec.kernels.lanes import Lanes
from codec.kernels.spans import Span

Words = Iterator[int]
Reader = Callable[[Words], Any]
_ENCODINGS = {1: "latin-1", 2: "utf-16-le", 4: "utf-32-le"}


class _Verbatim(str):
    def __repr__(self) -> str:
        return str(self)


def _array_at(address: int, dtype: np.dtype, shape: Any, strides: Any = None) -> np.ndarray:
    layout = {"data": (address, True), "typestr": dtype.str, "shape": shape, "strides": strides}
    memory = SimpleNamespace(__array_interface__=layout | {"version": 3})
    return np.asarray(memory) if address else np.empty(0, dtype)


def constant(value: Any, words: Words) -> Any:
    return value


def number(code: str, words: Words) -> Any:
    """Its word holds the type that `code` names to the module `struct`."""
    return struct.unpack_from(code, struct.pack("q", next(words)))[0]


def text(words: Words) -> str:
    address, length, width = islice(words, 3)
    return ctypes.string_at(address, length * width).decode(_ENCODINGS[width])


def vector(dtype: np.dtype, lanes: int, words: Words) -> Lanes:
    return Lanes(np.array(list(islice(words, lanes))).astype(dtype))


def array(dtype: np.dtype, dimensions: int, words: Words) -> np.ndarray:
    address, shape = next(words), tuple(islice(words, dimensions))
    return _array_at(address, dtype, shape, tuple(islice(words, dimensions)))


def span(dtype: np.dtype, words: Words) -> Any:
    """Unless bounds are checked, nothing says how far it can be read."""
    if not CHECKS_BOUNDS:
        return _Verbatim(f"Span({dtype} at {next(words):#x})")
    position, start, end = islice(words, 3)
    elements = _array_at(start, dtype, ((end - start) // dtype.itemsize,))
    return Span(elements, (position - start) // dtype.itemsize)


def record(name: str, dtype: np.dtype, numbers: frozenset[str], words: Words) -> Any:
    """A struct, of whose fields only the `numbers` are shown."""
    if not (address := next(words)):
        return None
    values = np.frombuffer(ctypes.string_at(address, dtype.itemsize), dtype)[0]
    fields = (f"{n}={values[n].item() if n in numbers else '...'}" for n in dtype.names or ())
    return _Verbatim(f"{name}({', '.join(fields)})")


def several(name: str, fields: tuple[str, ...], readers: list[Reader], words: Words) -> Any:
    values = tuple(read(words) for read in readers)
    return namedtuple(name, fields)(*values) if fields else values
