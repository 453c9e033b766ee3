"""One Python function as LLVM IR, by the few of Numba's passes that kernels need.

Numba would compile each callee first, and optimise it again for each of its callers. Here a call
needs only the callee's annotated result, so functions can be translated in any order, on any core.
"""

from functools import cache
from typing import Any, NamedTuple

from numba.core import compiler, config, funcdesc, typed_passes, types
from numba.core import untyped_passes as untyped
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
    RoutineType,
    calls_of,
    declared_result,
    is_inlined,
)
from codec.kernels.compiler.lowering import Lowering
from codec.kernels.compiler.messages import RewriteMessages, readable
from codec.kernels.compiler.mistakes import explained, refuse_traps
from codec.kernels.functions import Intrinsic, Routine, Switch
from codec.kernels.places import Place


class Translation(NamedTuple):
    module: Any
    result: Any
    callees: dict[Call, Place]


def result_of(call: Call) -> Any:
    return declared_result(call.routine) or translated(call).result


def _widened(argument: Any) -> Any:
    """Otherwise each constant and each integer width would be compiled separately."""
    argument = types.unliteral(argument)
    is_narrow = isinstance(argument, types.Integer) and argument.bitwidth < 64
    return types.int64 if is_narrow or argument == types.boolean else argument


class _CallableRoutine(types.Callable, RoutineType):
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


register_model(_CallableRoutine)(models.OpaqueModel)


@typeof_impl.register(Routine)
def _type_routine(routine: Routine, context: Any) -> Any:
    if not isinstance(routine, Intrinsic):
        return _CallableRoutine(routine)
    name = routine.function.__name__
    definition = getattr(vectors, name, None) or getattr(intrinsics, name)
    return cpu_target.typing_context.resolve_value_type(definition)


class _Library(JITCodeLibrary):
    """Takes the IR as it was written."""

    def __init__(self, call: Call) -> None:
        super().__init__(cpu_target.target_context.codegen(), call.routine.name)
        self.call = call
        self.callees: dict[Call, Place] = {}

    def add_llvm_module(self, module: Any) -> None:
        self._final_module.link_in(module)

    def with_numbas_own(self) -> Any:
        """The module, with whatever Numba itself compiled for it, such as `len` or `round`."""
        for library in dict.fromkeys(self._linking_libraries):
            self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        return self._final_module


@register_pass(mutates_CFG=True, analysis_only=False)
class _ToLlvm(LoweringPass):
    _name = "lqv_to_llvm"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        library = state.library
        refuse_traps(state, library.call.routine)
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
            Lowering(state.targetctx, library, description, state.func_ir, state.metadata).lower()
        state.cr = Translation(library.with_numbas_own(), state.return_type, library.callees)
        return True


class _Pipeline(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        passes = PassManager("kernel")
        for each in (
            untyped.TranslateByteCode,
            untyped.FixupArgs,
            RewriteMessages,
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
    try:
        translation: Translation = pipeline.compile_extra(readable(call.routine.function))
    except Exception as error:
        raise explained(error, call.routine) from (error if config.FULL_TRACEBACKS else None)
    return translation
