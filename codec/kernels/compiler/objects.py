"""One function's object file, with the inline functions that it calls.

It is made from the function's bitcode, which serves every processor. Both are kept on disk.
"""

from functools import cache
from typing import Any, NamedTuple

import numba
from llvmlite import binding

from codec.kernels.cache import fetch, keep
from codec.kernels.compiler.calls import Call, is_inlined
from codec.kernels.compiler.intrinsics import ALLOCATE
from codec.kernels.compiler.translation import translated
from codec.kernels.compiler.vectors import REPLACEABLE
from codec.kernels.fingerprints import fingerprint
from codec.kernels.functions import Routine
from codec.kernels.machine import Processor, target_machine
from codec.kernels.places import CompileError, Place, start_of
from codec.kernels.programs import file_name

_machine = cache(target_machine)


class Compiled(NamedTuple):
    code: bytes
    callees: dict[Call, Place]
    """Those that have object files of their own, each with a place where it is called."""


def merge_callees(module: Any, calls: dict[Call, Place]) -> dict[Call, Place]:
    """Link in the inline functions that the calls reach. Returns the other callees."""
    reached: dict[Call, Place] = {}
    waiting = list(calls.items())
    while waiting:
        call, place = waiting.pop()
        if call not in reached:
            reached[call] = place
            if is_inlined(call.routine):
                module.link_in(translated(call).module, preserve=True)
                waiting += translated(call).callees.items()
    return {call: place for call, place in reached.items() if not is_inlined(call.routine)}


def hide_all_but(module: Any, names: set[str]) -> None:
    for value in (*module.functions, *module.global_variables):
        if not value.is_declaration and value.name not in names:
            value.linkage = "internal"


def optimise(module: Any, machine: Any) -> None:
    module.triple, module.data_layout = machine.triple, str(machine.target_data)
    options = binding.create_pipeline_tuning_options(speed_level=3)
    options.slp_vectorization = False
    builder = binding.create_pass_builder(machine, options)
    builder.getModulePassManager().run(module, builder)


def compile_module(
    module: Any, routine: Routine, symbol: str, callees: dict[Call, Place], processor: Processor
) -> Compiled:
    """The object file for a routine or its entry, which defines `symbol` and nothing else."""
    hide_all_but(module, {symbol})
    optimise(module, _machine(processor))
    _refuse_missing_helpers(module, routine, {call.symbol for call in callees})
    return Compiled(_machine(processor).emit_object(module), callees)


def _refuse_missing_helpers(module: Any, routine: Routine, known: set[str]) -> None:
    """They are not there when the code is loaded, and a missing symbol ends the process."""
    for value in (*module.functions, *module.global_variables):
        if value.name == ALLOCATE:
            reason = "this allocates, so only Python or a standalone program can call it"
            raise CompileError(reason, start_of(routine))
        is_numbas = value.name.startswith(("numba", "NRT", "Py", "_Py"))
        if value.is_declaration and is_numbas and value.name not in known:
            reason = f"this needs {value.name} of Numba's runtime, which kernels lack"
            raise CompileError(reason, start_of(routine))


def _name_of(call: Call, processor: Processor | None) -> str:
    """Of the object file, or without a processor of the bitcode."""
    target = processor.key if processor else Processor().key
    key = fingerprint(call.routine, is_inlined, call.symbol, target, numba.__version__)
    return file_name(call.routine, "object" if processor else "bitcode", key)


def stored(call: Call, processor: Processor | None) -> Compiled | None:
    found: Compiled | None = fetch(_name_of(call, processor)) if call.routine.is_ours else None
    return found


def _kept(call: Call, processor: Processor | None, compiled: Compiled) -> Compiled:
    if call.routine.is_ours:
        keep(_name_of(call, processor), compiled)
    return compiled


def module_of(call: Call) -> tuple[Any, dict[Call, Place]]:
    """The function before any optimisation, and its callees."""
    if found := stored(call, None):
        return binding.parse_bitcode(found.code), found.callees
    module = translated(call).module.clone()
    callees = merge_callees(module, translated(call).callees)
    primitives = {each.name for each in module.functions if each.name.startswith(REPLACEABLE)}
    hide_all_but(module, {call.symbol, *primitives})
    _kept(call, None, Compiled(module.as_bitcode(), callees))
    return module, callees


def compile_call(call: Call, processor: Processor) -> Compiled:
    module, callees = module_of(call)
    compiled = compile_module(module, call.routine, call.symbol, callees, processor)
    return _kept(call, processor, compiled)
