"""The functions that kernels call."""

import hashlib
import marshal
import os
from collections.abc import Callable, Iterable
from functools import cache, cached_property, update_wrapper
from operator import attrgetter
from pathlib import Path
from types import CodeType
from typing import Any, TypeVar, cast

from codec.debugging import INTERPRETS
from codec.kernels.sources import source_lines

Function = TypeVar("Function", bound=Callable[..., Any])
PACKAGES = ("codec", "pipelines")
"""Whose functions are compiled ahead of their first call, and by other processes."""
FILES: dict[str, str] = {}
"""The file of each routine, by the routine's name."""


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
    """A Python function that runs as machine code, or else in the interpreter."""

    is_unrolled = False
    # Calling a routine is calling its `run`, with no frame between them in a debugger's stack.
    __call__: Any = property(attrgetter("run"))

    def __init__(self, function: Callable[..., Any], is_inline: bool = False) -> None:
        update_wrapper(self, function)
        self.function: Any = function
        self.is_inline = is_inline
        self.name = f"{function.__module__}.{function.__qualname__}"
        FILES[self.name] = function.__code__.co_filename
        self.is_ours = self.name.partition(".")[0] in PACKAGES
        # Hashed now: by the time of the first call, the file may differ from what was imported.
        self.source = _source_hash(function.__code__)
        self._lines = source_lines(function) if INTERPRETS else []
        self.__code__ = function.__code__  # By this, pdb's `break` finds a function.

    @cached_property
    def run(self) -> Callable[..., Any]:
        """What a call from Python does."""
        if not INTERPRETS:
            return self._without_interpreter
        from codec.kernels.interpreter.functions import interpreted

        return interpreted(self.function, self._lines, keeps_result=self.is_inline)

    def _without_interpreter(self, *arguments: Any) -> Any:
        raise TypeError(f"{self.name} can only be called from a kernel")

    def __reduce__(self) -> str:
        return str(self.function.__qualname__)


class Dual(Routine):
    def _without_interpreter(self, *arguments: Any) -> Any:
        return self.function(*arguments)


class Intrinsic(Routine):
    """Stands for the function of its name in `compiler`, which writes the LLVM instructions.

    Its body is what Python does in their place.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.run = function


class Switch(Routine):
    def __init__(self, cases: tuple[Any, ...]) -> None:
        self.cases = cases
        # A fingerprint finds the cases in the closure.
        super().__init__(lambda: cases, is_inline=True)
        self.run = self._call_case

    def _call_case(self, index: int, *arguments: Any) -> Any:
        case = self.cases[index] if 0 <= index < len(self.cases) else None
        return case(*arguments) if case else 0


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


def intrinsic(declaration: Function) -> Function:
    return cast(Function, Intrinsic(declaration))


def switch(cases: Iterable[Callable[..., Any] | None]) -> Callable[..., Any]:
    """A function `f(index, *arguments)` that calls the case of that index, or gives 0 for None.

    A case may declare an argument as a subclass of the `Struct` that is given.
    """
    return Switch(tuple(cases))
