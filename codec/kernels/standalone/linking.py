"""Joins a program's functions and its image, and compiles them to one object file."""

from collections.abc import Sequence
from typing import Any

from llvmlite import binding, ir
from numba.core import types
from numba.core.registry import cpu_target

from codec.kernels.compiler.calls import Call, emit_call
from codec.kernels.compiler.objects import hide_all_but, merge_callees, module_of, optimise
from codec.kernels.compiler.pointers import StructType
from codec.kernels.compiler.reports import INT64
from codec.kernels.compiler.translation import result_of
from codec.kernels.functions import Routine
from codec.kernels.places import start_of
from codec.kernels.standalone.image import STATE
from codec.kernels.standalone.simd128 import suit_to_wasm

# It has no other threads to wait for, and no Python to print or to raise. A failure is a trap.
_STAND_INS = """
define ptr @lqv_report(ptr %report, i64 %size, ptr %words) { ret ptr null }
define void @lqv_longjmp(ptr %landing, i32 %value) { ret void }
define void @lqv_offer_core() { ret void }
define void @lqv_sleep(i32 %time) { ret void }
"""


def _define_export(module: Any, state: Any, call: Call) -> None:
    """Its result is a number, or the address of a span or a struct."""
    context, result = cpu_target.target_context, result_of(call)
    kind = ir.FunctionType(INT64, [INT64] * len(call.arguments[1:]))
    function = ir.Function(module, kind, call.routine.function.__name__)
    builder = ir.IRBuilder(function.append_basic_block())
    _, value = emit_call(context, builder, call, result, [state, *function.args])
    if isinstance(value.type, ir.PointerType):
        builder.ret(builder.ptrtoint(value, INT64))
    else:
        builder.ret(context.cast(builder, value, result, types.int64))


def _whole_module(struct: type, exports: Sequence[Routine]) -> Any:
    entries = ir.Module()
    state = ir.GlobalVariable(entries, ir.IntType(8), STATE)
    calls = [
        Call(each, (StructType(struct), *[types.int64] * (each.function.__code__.co_argcount - 1)))
        for each in exports
    ]
    for call in calls:
        _define_export(entries, state, call)
    module = binding.parse_assembly(str(entries) + _STAND_INS)
    waiting = list(merge_callees(module, {call: start_of(call.routine) for call in calls}))
    linked = set()
    while waiting:
        if (call := waiting.pop()) not in linked:
            linked.add(call)
            part, callees = module_of(call)
            # Inlining across functions doubles the time to compile, and runs no quicker.
            part.get_function(call.symbol).add_function_attribute("noinline")
            module.link_in(part)
            waiting += callees
    return module


def compile_program(
    struct: type, image: str, exports: Sequence[Routine], triple: str, features: str
) -> bytes:
    cpu_target.target_context.refresh()
    binding.initialize_all_targets()
    binding.initialize_all_asmprinters()
    target = binding.Target.from_triple(triple)
    machine = target.create_target_machine("generic", features, 3, "static", "small")
    names = {each.function.__name__ for each in exports}
    module = _whole_module(struct, exports)
    module.link_in(binding.parse_assembly(image))
    if triple.startswith("wasm"):
        module = suit_to_wasm(module, names)
    hide_all_but(module, names)
    optimise(module, machine)
    code: bytes = machine.emit_object(module)
    return code
