"""One Python function as LLVM IR, by the few of Numba's passes that kernels need.

Numba would compile each callee first, and optimise it again for each of its callers. Here a call
needs only the callee's annotated result, so functions can be translated in any order, on any core.
"""

from functools import cache
from types import FunctionType
from typing import Any, NamedTuple

from numba.core import cgutils, compiler, funcdesc, ir, lowering, typed_passes, types
from numba.core import untyped_passes as untyped
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import LoweringPass, PassManager, register_pass
from numba.core.errors import TypingError
from numba.core.registry import cpu_target
from numba.extending import models, register_model, typeof_impl

from codec.debugging import CHECKS_BOUNDS
from codec.kernels.compiler import intrinsics, vectors
from codec.kernels.compiler.calls import (
    Call,
    calls_of,
    declared_result,
    define_direct_function,
    emit_call,
    is_inlined,
)
from codec.kernels.compiler.pointers import StructClass
from codec.kernels.functions import Intrinsic, Routine, Switch


class Translation(NamedTuple):
    module: Any
    result: Any
    callees: list[Call]


def result_of(call: Call) -> Any:
    return declared_result(call.routine) or translated(call).result


def _widened(argument: Any) -> Any:
    """Otherwise each constant and each integer width would be compiled separately."""
    argument = types.unliteral(argument)
    is_narrow = isinstance(argument, types.Integer) and argument.bitwidth < 64
    return types.int64 if is_narrow or argument == types.boolean else argument


class _RoutineType(types.Callable, types.Dummy):
    def __init__(self, routine: Routine) -> None:
        self.routine = routine
        super().__init__(routine.name)

    @property
    def key(self) -> Routine:
        return self.routine

    def get_call_type(self, context: Any, arguments: Any, keywords: Any) -> Any:
        arguments = tuple(map(_widened, arguments))
        if isinstance(self.routine, Switch):
            (result,) = set(map(result_of, calls_of(self.routine, arguments[1:]).values()))
            return result(*arguments)
        count = self.routine.function.__code__.co_argcount
        if keywords or len(arguments) != count:
            raise TypingError(f"{self.name} takes {count} arguments, all by position")
        return result_of(Call(self.routine, arguments))(*arguments)

    def get_call_signatures(self) -> Any:
        return [], True

    def get_impl_key(self, signature: Any) -> Routine:
        return self.routine


register_model(_RoutineType)(models.OpaqueModel)


@typeof_impl.register(Routine)
def _type_routine(routine: Routine, context: Any) -> Any:
    if not isinstance(routine, Intrinsic):
        return _RoutineType(routine)
    name = routine.function.__name__
    definition = getattr(vectors, name, None) or getattr(intrinsics, name)
    return cpu_target.typing_context.resolve_value_type(definition)


class _Lowering(lowering.Lower):
    def lower_call(self, result: Any, expression: Any) -> Any:
        callee = self.typeof(expression.func.name)
        if not isinstance(callee, _RoutineType):
            return super().lower_call(result, expression)
        signature = self.fndesc.calltypes[expression]
        values = self.fold_call_args(callee, signature, expression.args, expression.vararg, ())
        if isinstance(callee.routine, Switch):
            calls = calls_of(callee.routine, signature.args[1:])
            value = self._switch(calls, signature.return_type, *values)
        else:
            value = self._call(Call(callee.routine, signature.args), signature.return_type, values)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def _call(self, call: Call, result: Any, values: Any) -> Any:
        self.library.callees[call] = None
        status, value = emit_call(self.context, self.builder, call, result, values)
        if status:
            with cgutils.if_unlikely(self.builder, status.is_error):
                self.call_conv.return_status_propagate(self.builder, status)
        return value

    def _switch(self, calls: dict[int, Call], result: Any, index: Any, *values: Any) -> Any:
        builder, kind = self.builder, self.context.get_value_type(result)
        given, end = cgutils.alloca_once(builder, kind, zfill=True), builder.append_basic_block()
        choice = builder.switch(index, end)
        for number, call in calls.items():
            builder.position_at_end(builder.append_basic_block())
            choice.add_case(number, builder.block)
            builder.store(self._call(call, result, values), given)
            builder.branch(end)
        builder.position_at_end(end)
        return builder.load(given)

    def lower_block(self, block: Any) -> None:
        super().lower_block(block)
        self.ends[id(block)] = self.builder.block.terminator

    def lower_normal_function(self, description: Any) -> None:
        self.ends: dict[int, Any] = {}
        super().lower_normal_function(description)
        if self.library.call.routine.is_unrolled:
            self._ask_for_unrolling()
        define_direct_function(self.context, self.module, self.library.call, description.restype)

    def _ask_for_unrolling(self) -> None:
        """LLVM takes that from the branches back to a loop's head."""
        wish = self.module.add_metadata(["llvm.loop.unroll.full"])
        for loop in compute_cfg_from_blocks(self.blocks).loops().values():
            node = self.module.add_metadata([str(loop.header)])
            node.operands = (node, wish)
            for label in loop.body:
                if loop.header in self.blocks[label].terminator.get_targets():
                    self.ends[id(self.blocks[label])].set_metadata("llvm.loop", node)

    def lower_assign(self, kind: Any, assignment: Any) -> Any:
        if isinstance(kind, _RoutineType | StructClass):
            return self.context.get_dummy_value()
        return super().lower_assign(kind, assignment)


class _Library(JITCodeLibrary):
    """Takes the IR as it was written."""

    def __init__(self, call: Call) -> None:
        super().__init__(cpu_target.target_context.codegen(), call.routine.name)
        self.call = call
        self.callees: dict[Call, None] = {}

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def with_numbas_own(self) -> Any:
        """The module, with whatever Numba itself compiled for it, such as `len` or `round`."""
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return self._final_module


def _refuse_foreign_functions(state: Any) -> None:
    """Fingerprints cannot see into them, so an edit to one would go unnoticed."""
    for kind in state.typemap.values():
        function = getattr(kind, "typing_key", None) if isinstance(kind, types.Function) else None
        function = getattr(function, "_defn", function)
        if isinstance(kind, types.Dispatcher):
            function = kind.dispatcher.py_func
        if isinstance(function, FunctionType) and not function.__module__.startswith(
            ("numba.", "numpy", "codec.kernels.")
        ):
            raise TypingError(f"a kernel can call {function.__name__} only as @inner or @inline")


def _refuse_raising(state: Any) -> None:
    for block in state.func_ir.blocks.values():
        if isinstance(block.terminator, ir.Raise | ir.StaticRaise):
            raise TypingError(
                "a kernel cannot raise or assert: return a value", block.terminator.loc
            )


@register_pass(mutates_CFG=True, analysis_only=False)
class _ToLlvm(LoweringPass):
    _name = "lqv_to_llvm"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        _refuse_foreign_functions(state)
        _refuse_raising(state)
        library = state.library
        description = funcdesc.PythonFunctionDescriptor.from_specialized_function(
            state.func_ir,
            state.typemap,
            state.return_type,
            state.calltypes,
            mangler=state.targetctx.mangler,
            inline=is_inlined(library.call.routine) or not CHECKS_BOUNDS,
            noalias=False,
            abi_tags=(),
        )
        description.mangled_name = library.call.body_symbol
        with state.targetctx.push_code_library(library):
            _Lowering(state.targetctx, library, description, state.func_ir, state.metadata).lower()
        state.cr = Translation(library.with_numbas_own(), state.return_type, list(library.callees))
        return True


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for each in (
            untyped.TranslateByteCode,
            untyped.FixupArgs,
            untyped.IRProcessing,
            untyped.GenericRewrites,
            untyped.ReconstructSSA,
            typed_passes.NopythonTypeInference,
            typed_passes.PreLowerStripPhis,
            typed_passes.IRLegalization,
            _ToLlvm,
        ):
            passes.add_pass(each)
        passes.finalize()
        return [passes]


@cache
@global_compiler_lock
def translated(call: Call) -> Translation:
    flags = compiler.Flags()
    # Without Numba's runtime nothing can be allocated, and nothing is reference counted.
    flags.nrt, flags.error_model, flags.boundscheck = False, "numpy", CHECKS_BOUNDS
    result = declared_result(call.routine)
    contexts = cpu_target.typing_context, cpu_target.target_context
    pipeline = _Pipeline(*contexts, _Library(call), call.arguments, result, flags, {})
    translation: Translation = pipeline.compile_extra(call.routine.function)
    return translation
