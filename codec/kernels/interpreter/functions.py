"""Makes the plain Python function that stands for a kernel's machine code."""

import builtins
import logging
import os
import pdb
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, reduce
from types import FunctionType
from typing import Any

from codec.kernels.interpreter.arithmetic import HELPERS, MachineArithmetic
from codec.kernels.lanes import Lanes
from codec.kernels.sources import code_from, definition_of


def _extreme(of_numbers: Callable[..., Any], of_vectors: Callable[..., Any]) -> Any:
    def extreme(*values: Any) -> Any:
        if type(values[0]) is Lanes:
            return reduce(of_vectors, values)
        if type(values[-1]) is Lanes:
            return reduce(of_vectors, values[::-1])
        return of_numbers(*values)

    return extreme


class _Debugger(pdb.Pdb):
    """Its `step` goes from kernel to kernel, and not into the workings of spans and vectors."""

    def is_skipped_module(self, module_name: str) -> bool:
        package = (module_name or "").partition(".")[0]
        is_library = package == "numpy" or package in sys.stdlib_module_names
        return is_library or (module_name or "").startswith(("codec.kernels.", "namedtuple_"))


def _breakpoint() -> None:
    _Debugger(skip=["codec.kernels.*"]).set_trace(sys._getframe(1))


@cache
def _builtins() -> dict[str, Any]:
    names = vars(builtins) | HELPERS
    names.update(min=_extreme(min, Lanes.minimum), max=_extreme(max, Lanes.maximum))
    # An editor's debugger replaces the hook, and pytest replaces `set_trace`.
    is_usual = sys.breakpointhook is sys.__breakpointhook__ and pdb.set_trace.__module__ == "pdb"
    if is_usual and not os.environ.get("PYTHONBREAKPOINT"):
        names["breakpoint"] = _breakpoint
    return names


@cache
def _warn_of_missing_source(file: str) -> None:
    message = "the source of %s cannot be read, so its kernels run with Python's own arithmetic"
    logging.getLogger("lqv").warning(message, file)


def interpreted(function: Any, lines: list[str], keeps_result: bool = False) -> Callable[..., Any]:
    """`function` from the `lines` of its file. Its result gets the annotated type, unless kept."""
    code, scope = function.__code__, function.__globals__
    cells = dict(zip(code.co_freevars, function.__closure__ or (), strict=True))
    if definition := definition_of(code, lines):
        known = vars(builtins) | scope
        outside = {name: known[name] for name in code.co_names if name in known}
        for name, cell in cells.items():
            with suppress(ValueError):  # It is still empty.
                outside[name] = cell.cell_contents
        result = getattr(getattr(definition, "returns", None), "id", None)
        converts = result in ("int", "float", "bool") and not keeps_result
        rewriter = MachineArithmetic(outside, result if converts else None)
        code = code_from(rewriter.rewrite(definition), like=code)
    else:
        _warn_of_missing_source(code.co_filename)
    # A function takes its built-in names from its module at the moment when it is made.
    usual, scope["__builtins__"] = scope.get("__builtins__", builtins), _builtins()
    try:
        closure = tuple(cells[name] for name in code.co_freevars)
        return FunctionType(code, scope, None, function.__defaults__, closure)
    finally:
        scope["__builtins__"] = usual
