"""The functions that kernels call."""

import hashlib
import marshal
import os
from collections.abc import Callable, Iterable
from functools import cache, update_wrapper
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGES = ("codec", "pipelines")
"""Whose functions are compiled ahead of their first call, and by other processes."""


@cache
def _file_hash(name: str, *version: int) -> bytes:
    return hashlib.sha256(Path(name).read_bytes()).digest()


def _source_hash(code: CodeType) -> bytes:
    """Of the file where there is one, since bytecode differs from one Python to the next."""
    try:
        status = os.stat(code.co_filename)
        return _file_hash(code.co_filename, status.st_mtime_ns, status.st_size)
    except OSError:
        return hashlib.sha256(marshal.dumps(code)).digest()


class Routine:
    """A Python function that only ever runs as machine code."""

    is_unrolled = False

    def __init__(self, function: Callable[..., Any], is_inline: bool = False) -> None:
        update_wrapper(self, function)
        self.function: Any = function
        self.is_inline = is_inline
        self.name = f"{function.__module__}.{function.__qualname__}"
        self.is_ours = self.name.partition(".")[0] in PACKAGES
        # Hashed now: by the time of the first call, the file may differ from what was imported.
        self.source = _source_hash(function.__code__)

    def __call__(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.name} can only be called from a kernel")

    def __reduce__(self) -> str:
        return str(self.function.__qualname__)


class Dual(Routine):
    def __call__(self, *arguments: Any) -> Any:
        return self.function(*arguments)


class Intrinsic(Routine):
    """Stands for the function of its name in `compiler`, which writes the LLVM instructions."""


class DualIntrinsic(Dual, Intrinsic):
    """Its body is what Python does in their place."""


class Switch(Routine):
    def __init__(self, cases: tuple[Any, ...]) -> None:
        self.cases = cases
        # A fingerprint finds the cases in the closure.
        super().__init__(lambda: cases, is_inline=True)

    def __call__(self, *arguments: Any) -> Any:
        case = self.cases[arguments[0]]
        return case and case(*arguments[1:])


def inner(function: Function) -> Function:
    """A function that kernels call. With its result annotated, it is compiled on its own."""
    return cast(Function, Routine(function))


def inline(function: Function) -> Function:
    """A function that is compiled into each of its callers."""
    return cast(Function, Routine(function, is_inline=True))


def unrolled(function: Function) -> Function:
    """An `inline` function whose loops, all of constant lengths, are written out in full."""
    routine = Routine(function, is_inline=True)
    routine.is_unrolled = True
    return cast(Function, routine)


def dual(function: Function) -> Function:
    """Set-up that kernels call as if it were `inner`, and that Python runs as plain Python."""
    return cast(Function, Dual(function))


def dual_intrinsic(function: Function) -> Function:
    return cast(Function, DualIntrinsic(function))


def intrinsic(declaration: Function) -> Function:
    return cast(Function, Intrinsic(declaration))


def switch(cases: Iterable[Callable[..., Any] | None]) -> Callable[..., Any]:
    """A function `f(index, *arguments)` that calls the case of that index, and nothing for None.

    A case may declare an argument as a subclass of the `Struct` that is given.
    """
    return Switch(tuple(cases))
