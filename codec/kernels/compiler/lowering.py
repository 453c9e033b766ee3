"""From Numba's typed statements to LLVM's instructions: those that kernels do differently."""

from functools import partial
from typing import Any

from numba.core import cgutils, ir, lowering, types
from numba.core.analysis import compute_cfg_from_blocks

from codec.debugging import CHECKS_BOUNDS
from codec.kernels import reports
from codec.kernels.compiler.calls import (
    Call,
    RoutineType,
    calls_of,
    define_direct_function,
    emit_call,
)
from codec.kernels.compiler.pointers import StructClass
from codec.kernels.compiler.printing import as_words
from codec.kernels.compiler.reports import INT64, end_after_failure, fail, report
from codec.kernels.functions import Switch
from codec.kernels.places import Place


def _subscript(statement: Any) -> tuple[Any, Any]:
    """The variables of a statement that reads or writes `container[index]`, or two None."""
    value = statement.value if isinstance(statement, ir.Assign) else None
    if isinstance(value, ir.Expr) and value.op in ("getitem", "static_getitem"):
        return value.value, value.index if value.op == "getitem" else value.index_var
    if isinstance(statement, ir.SetItem):
        return statement.target, statement.index
    if isinstance(statement, ir.StaticSetItem):
        return statement.target, statement.index_var
    return None, None


class Lowering(lowering.Lower):
    def lower_call(self, result: Any, expression: Any) -> Any:
        callee = self.typeof(expression.func.name)
        if not isinstance(callee, RoutineType):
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
        self.library.callees.setdefault(call, self.builder.place)
        status, value = emit_call(self.context, self.builder, call, result, values)
        if status:
            with cgutils.if_unlikely(self.builder, status.is_error):
                report(self.context, self.builder, reports.passed_on)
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
        if isinstance(kind, RoutineType | StructClass):
            return self.context.get_dummy_value()
        return super().lower_assign(kind, assignment)

    def lower_inst(self, statement: Any) -> None:
        self.builder.place = Place(self.library.call.routine.name, self.loc.line)
        container, index = _subscript(statement)
        if CHECKS_BOUNDS and index:
            self._check_indices(container.name, index.name)
        super().lower_inst(statement)

    def _check_indices(self, container: str, index: str) -> None:
        """Of an array or a tuple, before Numba's own check, whose error gives no numbers."""
        context, builder, kind = self.context, self.builder, self.typeof(container)
        if isinstance(kind, types.Array):
            array = context.make_array(kind)(context, builder, self.loadvar(container))
            sizes = cgutils.unpack_tuple(builder, array.shape)
        elif isinstance(kind, types.BaseTuple):
            sizes = [INT64(len(kind))]
        else:
            return
        kinds, values = self.typeof(index), self.loadvar(index)
        if isinstance(kinds, types.BaseTuple):
            values = cgutils.unpack_tuple(builder, values, len(kinds))
        else:
            kinds, values = [kinds], [values]
        for axis, (each, value, size) in enumerate(zip(kinds, values, sizes, strict=False)):
            if isinstance(each, types.Integer):
                value = context.cast(builder, value, each, types.int64)
                # One comparison for -size <= value < size.
                beyond = builder.icmp_unsigned(
                    ">=", builder.add(value, size), builder.add(size, size)
                )
                template = f"index {{0}} is out of bounds for axis {axis} with size {{1}}"
                with cgutils.if_unlikely(builder, beyond):
                    handle = partial(reports.raised, IndexError, template)
                    fail(context, builder, handle, [value, size])
            elif not isinstance(each, types.SliceType):
                return  # After None or an ellipsis, the axes are others.

    def lower_print(self, message: Any) -> None:
        kinds = [self.typeof(each.name) for each in message.args]
        values = [self.loadvar(each.name) for each in message.args]
        words, readers = as_words(self.context, self.builder, kinds, values)
        is_failure = message.handle.func is reports.raised
        report(self.context, self.builder, message.handle, words, readers, is_failure)

    def lower_static_raise(self, statement: Any) -> None:
        end_after_failure(self.context, self.builder)
