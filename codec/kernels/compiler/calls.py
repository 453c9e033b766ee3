"""How one compiled function calls another."""

import hashlib
from functools import cache
from inspect import signature
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from llvmlite import ir as llvm
from numba.core import cgutils, types

from codec.debugging import CHECKS_BOUNDS
from codec.kernels.compiler.pointers import StructType
from codec.kernels.functions import Routine, Switch
from codec.kernels.memory import Struct

_NUMBERS = {int: types.int64, float: types.float64, bool: types.boolean, type(None): types.none}


class Call(NamedTuple):
    """A function with the types of its arguments."""

    routine: Routine
    arguments: tuple[Any, ...]

    @property
    def symbol(self) -> str:
        function = self.routine.function
        # Two closures of one function have the same name, but may differ.
        twin = id(function) if function.__closure__ else function.__code__.co_firstlineno
        variant = repr((self.arguments, 0 if self.routine.is_ours else twin))
        return f"{self.routine.name}.{hashlib.sha256(variant.encode()).hexdigest()[:8]}"

    @property
    def body_symbol(self) -> str:
        return self.symbol if CHECKS_BOUNDS or is_inlined(self.routine) else f"{self.symbol}.body"


class RoutineType(types.Dummy):
    """The type of a function's name. `translation` gives it the types of its calls."""

    def __init__(self, routine: Routine) -> None:
        self.routine = routine
        super().__init__(routine.name)

    @property
    def key(self) -> Routine:
        return self.routine


def _result_type(hint: Any) -> Any:
    if get_origin(hint) is tuple or hasattr(hint, "_fields"):
        parts = [_result_type(part) for part in get_args(hint) or get_type_hints(hint).values()]
        named = None if get_origin(hint) else hint
        return types.BaseTuple.from_types(parts, named) if all(map(bool, parts)) else None
    if isinstance(hint, type) and issubclass(hint, Struct):
        return StructType(hint)
    return _NUMBERS.get(hint)


@cache
def declared_result(routine: Routine) -> Any:
    """None if only the function's body can tell, as with a vector or a span."""
    if routine.is_inline:
        return None
    return _result_type(get_type_hints(routine.function).get("return", Any))


def is_inlined(routine: Routine) -> bool:
    return declared_result(routine) is None


def _direct_function(context: Any, module: Any, call: Call, result: Any) -> Any:
    """Numba's functions give a status and write their result to memory. This one returns it."""
    parts = [context.get_value_type(kind) for kind in (result, *call.arguments)]
    kind = llvm.FunctionType(parts[0], parts[1:])
    function = cgutils.get_or_insert_function(module, kind, call.symbol)
    function.calling_convention = "fastcc"
    return function


def _call_body(context: Any, builder: Any, call: Call, result: Any, values: Any) -> tuple[Any, Any]:
    convention = context.call_conv
    kind = convention.get_function_type(result, call.arguments)
    callee = cgutils.get_or_insert_function(builder.module, kind, call.body_symbol)
    return convention.call_function(builder, callee, result, call.arguments, values)


def emit_call(context: Any, builder: Any, call: Call, result: Any, values: Any) -> tuple[Any, Any]:
    """The callee's status and its result. There is a status only where bounds are checked."""
    if CHECKS_BOUNDS:
        return _call_body(context, builder, call, result, values)
    if is_inlined(call.routine):
        return None, _call_body(context, builder, call, result, values)[1]
    return None, builder.call(_direct_function(context, builder.module, call, result), values)


def define_direct_function(context: Any, module: Any, call: Call, result: Any) -> None:
    if call.symbol != call.body_symbol:
        function = _direct_function(context, module, call, result)
        builder = llvm.IRBuilder(function.append_basic_block())
        builder.ret(_call_body(context, builder, call, result, function.args)[1])


def calls_of(switch: Switch, arguments: tuple[Any, ...]) -> dict[int, Call]:
    """The call for each index, with each struct as its case declares it."""

    def declared(given: Any, hint: Any) -> Any:
        is_kin = isinstance(given, StructType) and given.struct in getattr(hint, "__mro__", ())
        return StructType(hint) if is_kin else given

    calls = {}
    for index, case in enumerate(switch.cases):
        if case:
            hints, names = get_type_hints(case.function), signature(case.function).parameters
            calls[index] = Call(case, tuple(map(declared, arguments, map(hints.get, names))))
    return calls
