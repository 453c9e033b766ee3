"""Structs whose pointers interpreted kernels can follow and assign."""

import ctypes
import sys
from collections.abc import Callable, Iterator, Sequence
from functools import cache
from typing import Any, ClassVar, get_args, get_origin

import numpy as np

from codec.kernels.memory import Struct, check_field, element_dtype, fields_of, struct_at
from codec.kernels.spans import Span


class Records(Span[Any]):
    """A span of structs side by side. An element is a view, and assigning to one copies."""

    __slots__ = ()
    struct: ClassVar[type]

    @staticmethod
    @cache
    def of(struct: type) -> type["Records"]:
        return type("Records", (Records,), {"struct": struct, "__slots__": ()})

    def _address_of(self, index: int) -> int:
        return int(self.start + self.place_of(index) * self.flat.itemsize)

    def __getitem__(self, index: int) -> Any:
        return struct_at(self.struct, self._address_of(index), self.array)

    def __setitem__(self, index: int, value: Any) -> None:
        if not isinstance(value, self.struct):
            raise TypeError(f"a span of {self.struct.__name__} cannot hold {value!r}")
        ctypes.memmove(self._address_of(index), vars(value)["_address"], self.flat.itemsize)


class Members(Span[Any], Sequence[Any]):
    """A field that is a tuple of structs. To kernels it is a span, and to the rest a sequence."""

    __slots__ = ()

    def __getitem__(self, index: Any) -> Any:
        is_pythonic = isinstance(index, slice) or index < 0
        if is_pythonic and "@wrapped" not in sys._getframe(1).f_builtins:  # outside a kernel
            return tuple(self)[index]
        return self.flat[self.place_of(index)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.flat[self.offset :])

    def __len__(self) -> int:
        return len(self.flat) - self.offset


def _as_held(hint: Any, value: Any) -> Any:
    """A checked value for a field that is no number."""
    if isinstance(value, tuple):
        return Members(np.fromiter(value, object, len(value)))
    if type(value) is Span and value.flat.dtype.names:
        return Records.of(get_args(hint)[0])(value.array, value.offset)
    return value


@cache
def _setter(struct: type, name: str) -> Callable[[Any, Any], None]:
    hint = fields_of(struct).get(name)

    def set_number(self: Struct, value: Any) -> None:
        try:
            setattr(self.__dict__["_record"], name, value)
        except TypeError:
            check_field(struct, name, Span(value) if isinstance(value, np.ndarray) else value)
            setattr(self.__dict__["_record"], name, int(value))  # Kernels cut off a fraction.

    def set_pointer(self: Struct, value: Any) -> None:
        value = Span(np.asarray(value)) if isinstance(value, np.ndarray) else value
        if value is not None or hint is None:
            check_field(struct, name, tuple(value) if type(value) is Members else value)
        self.__dict__[name] = _as_held(hint, value)

    return set_number if isinstance(getattr(struct, name, None), property) else set_pointer


def _set_field(self: Any, name: str, value: Any) -> None:
    _setter(self.__class__, name)(self, value)


def _null_pointer(self: Struct, name: str) -> Any:
    """What a field holds before it is assigned. It can be passed on, but leads nowhere."""
    hint = fields_of(type(self)).get(name)
    if hint is None:
        raise AttributeError(f"{type(self).__name__} has no field {name}")
    if get_origin(hint) is Span:
        return _as_held(hint, Span(np.empty(0, element_dtype(get_args(hint)[0]))))
    return _as_held(hint, ()) if get_origin(hint) is tuple else None


def take_over_structs() -> None:
    """Replacing the methods spares the compiled path a question at each assignment."""
    for name, method in ("__setattr__", _set_field), ("__getattr__", _null_pointer):
        setattr(Struct, name, method)
