"""A struct and all that it leads to, as the variables of a program in LLVM's language."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from codec.kernels.memory import CACHE_LINE, Span, Struct, dtype_of

STATE = "lqv.image.0"
_WORD = "{ ptr, [0 x i64] }"
"""A pointer in eight bytes on any target, so that structs are laid out as Python has them."""
_WORD_SIZE = 8
_Part = tuple[str, str]
"""A type and a value."""


def _bytes(data: bytes) -> _Part:
    spelt = 'c"\\' + data.hex("\\") + '"' if data.strip(b"\0") else "zeroinitializer"
    return f"[{len(data)} x i8]", spelt


class _Image:
    def __init__(self) -> None:
        self.names: dict[int, str] = {}
        self.lines: list[str] = []

    def variable(self, held: Any) -> str:
        """The name of a struct, a tuple or an array, which is defined when it is first met."""
        if id(held) not in self.names:
            name = self.names[id(held)] = f"@lqv.image.{len(self.names)}"
            parts = list(self._parts(held))
            kinds, values = ", ".join(kind for kind, _ in parts), ", ".join(map(" ".join, parts))
            self.lines.append(f"{name} = global <{{{kinds}}}> <{{{values}}}>, align {CACHE_LINE}")
        return self.names[id(held)]

    def _pointer(self, value: Any) -> _Part:
        if isinstance(value, Span):
            name, offset = self.variable(value.array), value.offset * value.array.itemsize
        else:
            name, offset = self.variable(value), 0
        pointer = f"ptr getelementptr (i8, ptr {name}, i64 {offset})"
        return _WORD, f"{{ {pointer}, [0 x i64] zeroinitializer }}"

    def _parts(self, held: Any) -> Iterator[_Part]:
        if isinstance(held, np.ndarray) and held.dtype != object:
            yield _bytes(held.tobytes())
        elif isinstance(held, tuple | np.ndarray):  # The interpreter holds a tuple as an array.
            yield from map(self._pointer, held)
        else:
            record = bytes(vars(held)["_record"])[: dtype_of(type(held)).itemsize]
            layout: Any = dtype_of(type(held)).fields
            starts = [offset for _, offset in layout.values()]
            for name, start, end in zip(layout, starts, [*starts[1:], len(record)], strict=True):
                if name in vars(held):
                    yield self._pointer(vars(held)[name])
                    yield _bytes(bytes(end - start - _WORD_SIZE))
                else:
                    yield _bytes(record[start:end])


def image_of(state: Struct) -> str:
    """The struct itself is the variable STATE. Arrays that overlap come apart."""
    image = _Image()
    image.variable(state)
    return "\n".join(image.lines)
