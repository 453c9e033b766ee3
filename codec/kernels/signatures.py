"""The kinds of argument that Python gives a kernel, and the machine words that they become.

A kind is `int`, `float`, a `Struct`'s class, or one of the classes here. A signature is a tuple of
kinds. A kernel is compiled for each signature that it meets, and ahead of time for those that its
annotations declare.
"""

import ctypes
from collections.abc import Callable, Iterator
from types import UnionType
from typing import Annotated, Any, NamedTuple, Union, get_args, get_origin, get_type_hints

import numpy as np

from codec.kernels.memory import Span, Struct, storage

Signature = tuple[Any, ...]
_INTEGERS, _FLOATS = (int, np.integer, np.bool_), (float, np.floating)


class SpanKind(NamedTuple):
    dtype: np.dtype


class ArrayKind(NamedTuple):
    dtype: np.dtype
    dimensions: int
    is_contiguous: bool = True


class TupleKind(NamedTuple):
    named_tuple: type
    kinds: Signature


def describe(value: Any, words: list[Any]) -> Any:
    """The kind of `value`. Its words are added to `words`."""
    if isinstance(value, Struct):
        words.append(vars(value)["_address"])
        return type(value)
    if isinstance(value, _INTEGERS):
        words.append(int(value))
        return int
    if isinstance(value, np.ndarray):
        words += (value.ctypes.data, *value.shape, *value.strides)
        return ArrayKind(value.dtype, value.ndim, value.flags.c_contiguous)
    if isinstance(value, Span):
        words += value.addresses
        return SpanKind(value.array.dtype)
    if isinstance(value, _FLOATS):
        words.append(float(value))
        return float
    if hasattr(value, "_fields"):
        return TupleKind(type(value), tuple([describe(item, words) for item in value]))
    raise TypeError(f"a kernel cannot take a {type(value).__name__}")


def word_types(signature: Signature) -> Iterator[type]:
    for kind in signature:
        if isinstance(kind, TupleKind):
            yield from word_types(kind.kinds)
        elif isinstance(kind, ArrayKind):
            yield from [ctypes.c_int64] * (1 + 2 * kind.dimensions)
        elif isinstance(kind, SpanKind):
            yield from [ctypes.c_int64] * 3
        else:
            yield ctypes.c_double if kind is float else ctypes.c_int64


def _choices(hint: Any) -> tuple[Any, ...]:
    return get_args(hint) if get_origin(hint) in (Union, UnionType) else (hint,)


def _declared_kind(hint: Any) -> Any:
    if get_origin(hint) is Span:
        return SpanKind(storage(get_args(hint)[0]))
    if get_origin(hint) is Annotated:
        array, dimensions = get_args(hint)
        return ArrayKind(np.dtype(*get_args(get_args(array)[1])), dimensions)
    if hasattr(hint, "_fields"):
        fields = get_type_hints(hint, include_extras=True).values()
        return TupleKind(hint, tuple(map(_declared_kind, fields)))
    if hint is np.ndarray:
        raise TypeError("a kernel's array is declared with its type, as in Array2[np.int32]")
    return int if hint is bool else hint


def declared_signatures(function: Callable[..., Any]) -> list[Signature]:
    """Arguments that are unions take their first types together, then their second, and so on."""
    hints = get_type_hints(function, include_extras=True)
    choices = [_choices(hint) for name, hint in hints.items() if name != "return"]
    return [
        tuple(_declared_kind(each[turn % len(each)]) for each in choices)
        for turn in range(max(map(len, choices), default=1))
    ]
