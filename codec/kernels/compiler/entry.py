"""The C function through which Python enters a kernel. `signatures` is Python's side of it."""

import ctypes
from collections.abc import Iterator
from typing import Any

from llvmlite import binding, ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.core.registry import cpu_target
from numba.np.arrayobj import populate_array

from codec.kernels.compiler.calls import Call, emit_call
from codec.kernels.compiler.pointers import SpanType, make_span, type_of
from codec.kernels.compiler.reports import INT64, POINTER, call_host, report
from codec.kernels.compiler.translation import result_of
from codec.kernels.places import CompileError, start_of
from codec.kernels.programs import ENTRY, Order
from codec.kernels.reports import ended
from codec.kernels.signatures import ArrayKind, SpanKind, TupleKind, word_types

_RESULTS = {
    "none": (types.NoneType, types.none),
    "bool": (types.Boolean, types.int64),
    "int": (types.Integer, types.int64),
    "float": (types.Float, types.float64),
}


def _type_of(kind: Any) -> Any:
    if isinstance(kind, TupleKind):
        return types.BaseTuple.from_types(list(map(_type_of, kind.kinds)), kind.named_tuple)
    if isinstance(kind, ArrayKind):
        layout = "C" if kind.is_contiguous else "A"
        return types.Array(from_dtype(kind.dtype), kind.dimensions, layout)
    return SpanType(from_dtype(kind.dtype)) if isinstance(kind, SpanKind) else type_of(kind)


def call_of(order: Order) -> Call:
    return Call(order.kernel, tuple(map(_type_of, order.signature)))


def _array(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    array = context.make_array(kind)(context, builder)
    data = builder.inttoptr(next(words), array.data.type)
    shape, strides = ([next(words) for _ in range(kind.ndim)] for _ in range(2))
    itemsize = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    return populate_array(array, data, shape, strides, itemsize, meminfo=None)._getvalue()


def _argument(context: Any, builder: Any, kind: Any, words: Iterator[Any]) -> Any:
    if isinstance(kind, types.BaseTuple):
        parts = [_argument(context, builder, part, words) for part in kind]
        return context.make_tuple(builder, kind, parts)
    if isinstance(kind, types.Array):
        return _array(context, builder, kind, words)
    if isinstance(kind, SpanType):
        return make_span(builder, *(builder.inttoptr(next(words), POINTER) for _ in range(3)))
    word = next(words)
    return word if isinstance(kind, types.Number) else builder.inttoptr(word, POINTER)


def _define_entry(module: Any, body: Any) -> None:
    """It sets the landing, if it is given one, where the thread comes out after a failure."""
    entry = module.get_global(ENTRY)
    builder, (landing, *words) = ir.IRBuilder(entry.append_basic_block()), entry.args
    with builder.if_then(cgutils.is_not_null(builder, landing)):
        # Windows takes a second argument, whose 0 keeps `longjmp` from unwinding the stack.
        has_landed = call_host(builder, "lqv_setjmp", ir.IntType(32), landing, INT64(0))
        has_landed.callee.attributes.add("returns_twice")
        with builder.if_then(cgutils.is_not_null(builder, has_landed)):
            builder.ret(entry.ftype.return_type(None))
    builder.ret(builder.call(body, words))


def entry_of(order: Order) -> tuple[Any, str]:
    """The entry's module, and what kind of result it has."""
    context, call, module = cpu_target.target_context, call_of(order), ir.Module()
    context.refresh()
    result, place = result_of(call), start_of(order.kernel)
    name = next((name for name, (kind, _) in _RESULTS.items() if isinstance(result, kind)), None)
    if name is None:
        reason = "what a @kernel gives Python must be always one number, or always None"
        raise CompileError(reason, place)
    given = _RESULTS[name][1]
    words = [
        ir.DoubleType() if word is ctypes.c_double else INT64
        for word in word_types(order.signature)
    ]
    ir.Function(module, ir.FunctionType(context.get_value_type(given), [INT64, *words]), ENTRY)
    body = ir.Function(module, ir.FunctionType(context.get_value_type(given), words), "lqv.body")
    body.attributes.add("noinline")  # LLVM optimises less in a function that calls `setjmp`.
    _define_entry(module, body)
    builder, unread = ir.IRBuilder(body.append_basic_block()), iter(body.args)
    builder.place = place
    values = [_argument(context, builder, each, unread) for each in call.arguments]
    status, value = emit_call(context, builder, call, result, values)
    if status:
        with cgutils.if_unlikely(builder, status.is_error):
            report(context, builder, ended, [status.excinfoptr])
    builder.ret(context.cast(builder, value, result, given))
    return binding.parse_assembly(str(module)), name
