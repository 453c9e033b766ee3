"""What kernels may not do, and Numba's long errors as one reason and one place."""

import dis
import logging
import operator
import re
from traceback import walk_tb
from types import CodeType, FunctionType
from typing import Any

from numba.core import ir, types
from numba.core.errors import NumbaError, TypingError

from codec.kernels.functions import Routine
from codec.kernels.places import CompileError, Place, start_of

NOT_A_ROUTINE = "a kernel can call {} only as @inner or @inline"
NO_CONTAINERS = "a kernel has no lists, sets or dicts: use a tuple, a `table` or a `zeros` field"
NO_NEW = "a kernel cannot make {}: use a `zeros` field of a struct"
NO_STRINGS = "a kernel makes text only by an f-string right inside print, assert or raise"
WRAPS_AROUND = "a difference of unsigned numbers wraps around: convert one by np.int64"
_PLAINER = {
    r"Untyped global name '(\w+)'.*<class 'function'>": NOT_A_ROUTINE.format(r"\1"),
    r"Untyped global name '(\w+)'.*<class '([\w.]+)'>": r"a kernel cannot use \1, which is a \2",
    r">>> (str\(|mod\(Literal\[str)|of type Literal\[str": NO_STRINGS,
    r"Unknown attribute '(\w+)' of type ([^\n]+)": r"\2 has no field \1",
    r"Cannot resolve setattr: \((.+?)\)\.(\w+) = ([^\n]+)": r"\1 has no field \2 that can hold \3",
    r"Cannot cast (.+?) to (.+?):": r"\1 cannot be stored as \2",
    r"Cannot unify (.+?) and (.+?) for '(\w+)": r"\3 cannot be both \1 and \2",
    r"No conversion from (.+?) to (.+?) for '\$": r"the result is \1, but is declared as \2",
    r"NRT|_ol_array_allocate|>>> (zeros|ones|empty|full|array)\(": NO_NEW.format("an array"),
    r"Invalid use of class (\w+)": NO_NEW.format(r"a \1"),
    r"wrong tuple length.*expected (\d+), got (\d+)": r"\2 values cannot be unpacked into \1",
    r"Variable '(\w+)' is not defined": r"\1 is used before it has a value",
    r"Type of variable '\$.*cannot be determined": "Numba finds no type here, as happens with :=",
    r"make_function": "a kernel has no comprehensions, lambdas or nested functions",
    r"No implementation of function.*?>>> (?:static_)?([^\n]+)": r"there is no \1",
    r"no attribute 'literal_value'": "a vector's count of lanes must be a constant",
    r"no attribute '(element|lanes|layout)'": "a span, a vector or an array is needed here",
    r"unsupported opcode \((\w+)\)": r"a kernel cannot do what Python's \1 does",
}
"""Patterns in Numba's errors, and what to say instead."""
_NOISE = {
    r"\x1b\[[\d;]*m|#[0-9a-f]{12}|Failed in \w+ mode pipeline[^\n]*\n": "",
    r"Literal\[int\]\(-?\d+\)": "int64",
}


def _check_callees(state: Any) -> None:
    """Fingerprints cannot see into other functions, so an edit to one would go unnoticed."""
    for name, kind in state.typemap.items():
        function = getattr(kind, "typing_key", None) if isinstance(kind, types.Function) else None
        function = getattr(function, "_defn", function)
        if isinstance(kind, types.Dispatcher):
            function = kind.dispatcher.py_func
        if isinstance(function, FunctionType) and not function.__module__.startswith(
            ("numba.", "numpy", "codec.kernels.")
        ):
            message = NOT_A_ROUTINE.format(function.__name__)
            raise TypingError(message, state.func_ir._definitions[name][0].loc)


def _check_differences(state: Any, routine: Routine) -> None:
    """Numba would make 1 - 2 a huge number, where the interpreter and every reader expect -1."""
    for expression in state.calltypes:
        is_binary = isinstance(expression, ir.Expr) and expression.op in ("binop", "inplace_binop")
        if is_binary and expression.fn in (operator.sub, operator.isub):
            kinds = state.typemap[expression.lhs.name], state.typemap[expression.rhs.name]
            if all(kind in types.unsigned_domain for kind in kinds):
                if routine.is_ours:
                    raise TypingError(WRAPS_AROUND, expression.loc)
                # A user's kernel may count on it.
                place = Place(routine.name, expression.loc.line)
                logging.getLogger("lqv").warning("%s: %s", place, WRAPS_AROUND)


def refuse_containers(function: Any) -> None:
    """Those that `messages` has made of f-strings must be gone by now."""
    for block in function.blocks.values():
        for value in (each.value for each in block.find_insts(ir.Assign)):
            operation = value.op if isinstance(value, ir.Expr) else None
            named = value.value if isinstance(value, ir.Global | ir.FreeVar) else None
            if operation == "build_set":
                raise TypingError(f"{NO_STRINGS}, and has no sets", value.loc)
            if operation in ("build_list", "build_map") or isinstance(named, list | set | dict):
                raise TypingError(NO_CONTAINERS, value.loc)


def refuse_handlers(code: CodeType) -> None:
    """A failure goes straight to Python, so `except` and `finally` would never run."""
    for entry in dis.Bytecode(code).exception_entries:  # type: ignore[attr-defined]
        line = next(line for _, end, line in code.co_lines() if end > entry.start and line)
        reason = "a kernel has no try, with or comprehensions"
        raise TypingError(reason, ir.Loc(code.co_filename, line))


def refuse_traps(state: Any, routine: Routine) -> None:
    """What Numba would compile without a word. The types must have been inferred."""
    _check_callees(state)
    _check_differences(state, routine)


def _reason(error: Exception) -> str:
    said = str(error)
    for pattern, replacement in _NOISE.items():
        said = re.sub(pattern, replacement, said)
    for pattern, plainer in _PLAINER.items():
        if match := re.search(pattern, said, re.DOTALL):
            return match.expand(plainer)
    first_line = said.strip().partition("\n")[0]
    return first_line if isinstance(error, NumbaError) else f"{type(error).__name__}: {first_line}"


def _line(error: Exception, routine: Routine) -> int:
    """Where the error does not say, the innermost of Numba's objects that was at work does."""
    code = routine.function.__code__
    workers = [frame.f_locals.get("self") for frame, _ in walk_tb(error.__traceback__)]
    locs = (getattr(each, "__dict__", {}).get("loc") for each in (error, *reversed(workers)))
    lines = [
        loc.line for loc in locs if isinstance(loc, ir.Loc) and loc.filename == code.co_filename
    ]
    lines[:0] = map(int, re.findall(r"Raised from .* \((\d+)", str(error)))
    own = {line for _, _, line in code.co_lines() if line != code.co_firstlineno}
    return int(next((line for line in lines if line in own), start_of(routine).line))


def explained(error: Exception, routine: Routine) -> CompileError:
    """An error that was raised while `routine` was translated, perhaps in an inline callee."""
    place = Place(routine.name, _line(error, routine))
    if isinstance(error, CompileError):
        return error.called_from(place)
    return CompileError(_reason(error), place)
