"""Hashes that change whenever a function's machine code would.

They follow the objects that a function names, not its imports. So a callee or a constant counts
however it got there, and an edit to anything else compiles nothing.
"""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dis import opmap
from enum import EnumMeta
from functools import cache
from pathlib import Path
from types import CodeType, ModuleType
from typing import Any, get_args

import numpy as np

from codec.kernels.functions import Intrinsic, Routine
from codec.kernels.memory import Span, Struct, dtype_of, fields_of


def hash_of_folders(*folders: Path) -> bytes:
    sources = (path.read_bytes() for folder in folders for path in folder.glob("*.py"))
    return hashlib.sha256(b"".join(sorted(sources))).digest()


_TOOLKIT = hash_of_folders(Path(__file__).parent, Path(__file__).with_name("compiler"))
_ASSERTING = {opmap.get("LOAD_ASSERTION_ERROR"), opmap.get("LOAD_COMMON_CONSTANT")}


def _within(value: Any, attributes: list[str], seen: tuple[Any, ...] = ()) -> Iterator[Any]:
    """The value, and whatever of a tuple or a module the function may reach through it."""
    yield value
    if isinstance(value, tuple):
        for item in value:
            yield from _within(item, attributes, seen)
    elif isinstance(value, ModuleType) and value is not np and value not in seen:
        for name in attributes:
            if name in vars(value):
                yield from _within(vars(value)[name], attributes, (*seen, value))


def named_by(routine: Routine) -> list[Any]:
    """The values of a function's globals and closure."""
    function = routine.function
    names = sorted(function.__code__.co_names)
    values = [function.__globals__[name] for name in names if name in function.__globals__]
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            values.append(cell.cell_contents)
    return [found for value in values for found in _within(value, names)]


def reached_from(routine: Routine, follow: Callable[[Routine], bool]) -> dict[Routine, list[Any]]:
    """The function and the callees that `follow` leads through, each with the values it names."""
    reached: dict[Routine, list[Any]] = {}
    waiting = [routine]
    while waiting:
        if (each := waiting.pop()) not in reached:
            reached[each] = values = named_by(each)
            waiting += [value for value in values if is_callee(value) and follow(value)]
    return reached


def is_callee(value: Any) -> bool:
    return isinstance(value, Routine) and not isinstance(value, Intrinsic)


def _structs_in(hint: Any) -> Iterator[type]:
    if isinstance(hint, type) and issubclass(hint, Struct):
        yield hint
    for argument in get_args(hint):
        yield from _structs_in(argument)


@cache
def layout_of(struct: type) -> str:
    """A struct's name, with a hash of its fields and of the structs that they lead to."""
    fields = fields_of(struct)
    others = [each for hint in fields.values() for each in _structs_in(hint) if each is not struct]
    layout = repr((fields, dtype_of(struct).itemsize, [layout_of(each) for each in others]))
    return f"{struct.__qualname__}#{hashlib.sha256(layout.encode()).hexdigest()[:12]}"


def _spelt(value: Any) -> Any:
    if isinstance(value, Span):
        value = value.array
    if isinstance(value, np.ndarray):
        return value.dtype.descr, value.shape, hashlib.sha256(value.tobytes()).digest()
    if isinstance(value, Routine):
        result = value.function.__annotations__.get("return", "")
        return value.name, value.is_inline, value.is_unrolled, result
    if isinstance(value, tuple):
        return getattr(value, "_fields", ()), [_spelt(item) for item in value]
    if isinstance(value, EnumMeta):
        return list(value.__members__.values())
    if isinstance(value, type) and Struct in value.__mro__:
        return layout_of(value)
    if isinstance(value, int | float | complex | str | bytes | np.generic | np.dtype | None):
        return value
    return getattr(value, "__name__", type(value).__name__), getattr(value, "_fields", ())


def _within_file(code: CodeType) -> tuple[int, bool]:
    """Which function of its file it is, and whether it asserts, which `python -O` changes."""
    return code.co_firstlineno, not _ASSERTING.isdisjoint(code.co_code[::2])


def fingerprint(routine: Routine, follow: Callable[[Routine], bool], *setting: Any) -> str:
    """Of a function, the callees that `follow` leads through, and how they are compiled."""
    parts = [
        (each.name, each.source, _within_file(each.function.__code__), _spelt(tuple(values)))
        for each, values in reached_from(routine, follow).items()
    ]
    return hashlib.sha256(repr((_TOOLKIT, parts, _spelt(setting))).encode()).hexdigest()[:24]
