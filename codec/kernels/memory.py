"""Memory that Python sets up and kernels work on.

A NumPy array crosses each call between kernels as seven words or more, and a tuple of arrays as
the sum of them. A `Span` or a `Struct` is one pointer. `compiler.pointers` is the kernels' side.
"""

from __future__ import annotations

import ctypes
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from operator import attrgetter
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    TypeVar,
    get_args,
    get_origin,
    get_type_hints,
)

import numpy as np

from codec.kernels.spans import Span

Fact = TypeVar("Fact")

# How a number is stored. Kernels always read it as a 64-bit int or float.
Int8 = Annotated[int, np.int8]
UInt8 = Annotated[int, np.uint8]
Int16 = Annotated[int, np.int16]
UInt16 = Annotated[int, np.uint16]
Int32 = Annotated[int, np.int32]
Float32 = Annotated[float, np.float32]

# A contiguous array of so many dimensions, as the argument of a kernel.
Scalar = TypeVar("Scalar", bound=np.generic)
Array1 = Annotated[np.ndarray[Any, np.dtype[Scalar]], 1]
Array2 = Annotated[np.ndarray[Any, np.dtype[Scalar]], 2]
Array3 = Annotated[np.ndarray[Any, np.dtype[Scalar]], 3]

CACHE_LINE, HUGE_PAGE = 64, 2 << 20
# A stored span: where it points, and its array's bounds for NUMBA_BOUNDSCHECK=1.
SPAN = np.dtype((np.uint64, 3))


def aligned_zeros(count: int, dtype: Any) -> np.ndarray:
    size = count * np.dtype(dtype).itemsize
    # NumPy asks for huge pages under large arrays, and gets them where they are aligned.
    alignment = HUGE_PAGE if size >= HUGE_PAGE else CACHE_LINE
    raw = np.zeros(size + alignment, np.uint8)
    start = -raw.ctypes.data % alignment
    return raw[start : start + size].view(dtype)


@dataclass(frozen=True)
class _Zeros:
    count: int


def zeros(count: int = 1) -> Any:
    """The default of a field that each instance allocates: a span, a struct or a tuple of them."""
    return _Zeros(count)


def _for_each_class(function: Callable[[type], Fact]) -> Callable[[type], Fact]:
    """`cache`, which mypy would not let a class be the key of."""
    return cache(function)


def storage(hint: Any) -> np.dtype:
    """How a field or a span's element with this annotation lies in memory."""
    if get_origin(hint) is Annotated:
        return np.dtype(get_args(hint)[1])
    if get_origin(hint) in (Span, tuple):
        return SPAN
    if issubclass(hint, Struct):
        return np.dtype(np.uint64)
    return np.dtype(hint)


@_for_each_class
def fields_of(struct: type) -> dict[str, Any]:
    return get_type_hints(struct, include_extras=True)


@_for_each_class
def dtype_of(struct: type) -> np.dtype:
    return np.dtype([(name, storage(hint)) for name, hint in fields_of(struct).items()], align=True)


def _is_struct(hint: Any) -> bool:
    return get_origin(hint) is None and issubclass(hint, Struct)


def element_dtype(element: Any) -> np.dtype:
    return dtype_of(element) if _is_struct(element) else storage(element)


def _test_for(hint: Any) -> Callable[[Any], bool]:
    if get_origin(hint) is Span:
        dtype = element_dtype(get_args(hint)[0])
        return lambda value: isinstance(value, Span) and value.array.dtype == dtype
    if get_origin(hint) is tuple:
        struct = get_args(hint)[0]
        return lambda value: type(value) is tuple and all(isinstance(v, struct) for v in value)
    if _is_struct(hint):
        return lambda value: isinstance(value, hint)
    return lambda value: not isinstance(value, Span | Struct | tuple)


@_for_each_class
def _tests_of(struct: type) -> dict[str, Callable[[Any], bool]]:
    return {name: _test_for(hint) for name, hint in fields_of(struct).items()}


_NUMBERS = frozenset((int, bool, float))


@_for_each_class
def number_fields(struct: type) -> frozenset[str]:
    return frozenset(name for name, fits in _tests_of(struct).items() if fits(0))


def check_field(struct: type, name: str, value: Any) -> None:
    """Kernels take a field at its word, so anything else in it would be misread."""
    fits = _tests_of(struct).get(name)
    if fits is None:
        raise AttributeError(f"{struct.__name__} has no field {name}")
    if not fits(value):
        given = f"{value.array.dtype} array" if isinstance(value, Span) else type(value).__name__
        raise TypeError(f"{struct.__name__}.{name} is declared otherwise than the given {given}")


def _allocator(hint: Any, count: int) -> Callable[[], Any]:
    if get_origin(hint) is None:
        return hint
    element = get_args(hint)[0]
    if get_origin(hint) is tuple:
        return lambda: tuple(element() for _ in range(count))
    return partial(aligned_zeros, count, element_dtype(element))


@_for_each_class
def _layout(struct: type) -> tuple[Any, dict[str, Callable[[], Any]]]:
    """The C type of a struct's record, and what makes each of its `zeros`.

    The record is the memory that kernels see. From now on, the class reads its numbers there.
    """
    allocations = {
        name: _allocator(hint, default.count)
        for name, hint in fields_of(struct).items()
        if isinstance(default := getattr(struct, name, None), _Zeros)
    }
    for name in number_fields(struct):
        setattr(struct, name, property(attrgetter(f"_record.{name}")))
    # Field by field: for a whole record NumPy sets `_pack_`, at which Python 3.14 warns.
    fields: list[tuple[str, Any]] = [
        (name, np.ctypeslib.as_ctypes_type(storage(hint)))
        for name, hint in fields_of(struct).items()
    ]
    # Spare bytes keep the next record, perhaps another thread's, out of this one's cache lines.
    fields.append(("_spare", ctypes.c_char * (2 * CACHE_LINE)))
    return type("record", (ctypes.Structure,), {"_fields_": fields}), allocations


def struct_at(struct: type, address: int, owner: Any) -> Any:
    """A view of the numbers of a struct that lies in the memory of `owner`."""
    view: Any = object.__new__(struct)
    record = _layout(struct)[0].from_address(address)
    view.__dict__.update(_record=record, _address=address, _owner=owner)
    return view


def _in_brief(value: Any) -> str:
    if isinstance(value, Struct):
        return f"{type(value).__name__}(...)"
    if isinstance(value, Sequence):
        return f"<{len(value)} structs>"
    kind = "structs" if value.flat.dtype.names else value.flat.dtype
    return f"<{len(value.flat)} {kind}>"


class Struct:
    """Named state that kernels share by reference. Declare the fields by annotation.

    A field is a number, a `Span`, another struct, or a `tuple[SomeStruct, ...]`. A `Span` of
    structs holds them side by side, so they can have only numbers; assigning to one of its
    elements copies. Fields start as zero, or as `zeros` says. Python sees the numbers that a
    compiled kernel assigns, but of other fields only what it has assigned itself.
    """

    def __init__(self, **values: Any) -> None:
        record_type, allocations = _layout(type(self))
        record = record_type()
        self.__dict__.update(_record=record, _address=ctypes.addressof(record))
        for name, allocate in allocations.items():
            if name not in values:
                setattr(self, name, allocate())
        self.update(**values)

    def update(self, **values: Any) -> None:
        """Set fields. An array is taken for the span at its start."""
        for name, value in values.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        held = self.__dict__  # keeps alive what the record points to
        if type(value) in _NUMBERS and name in number_fields(type(self)):
            setattr(held["_record"], name, value)
            return
        if isinstance(value, np.ndarray):
            value = Span(value)
        check_field(type(self), name, value)
        if isinstance(value, Span):
            held[name], value = value, value.addresses
        elif isinstance(value, Struct):
            held[name], value = value, value.__dict__["_address"]
        elif isinstance(value, tuple):
            addresses: Span[int] = Span(
                np.array([vars(item)["_address"] for item in value], np.uint64)
            )
            held[name], held[f"_{name}"], value = value, addresses, addresses.addresses
        setattr(held["_record"], name, value)

    def __repr__(self) -> str:
        """Its numbers, and what its other fields hold in brief."""
        numbers, held = number_fields(type(self)), vars(self)
        shown = {name: getattr(self, name) for name in numbers} | {
            name: _in_brief(value)
            for name, value in held.items()
            if name in fields_of(type(self)) and value is not None
        }
        fields = (f"{name}={shown.get(name)}" for name in fields_of(type(self)))
        return f"{type(self).__name__}({', '.join(fields)})"

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            return getattr(self.__dict__.get("_record"), name)
