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
from codec.kernels.compiler.pointers import INT64, POINTER, SpanType, make_span, type_of
from codec.kernels.compiler.translation import result_of
from codec.kernels.programs import ENTRY, Order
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


def entry_of(order: Order) -> tuple[Any, str]:
    """The entry's module, and what kind of result it has."""
    context, call = cpu_target.target_context, call_of(order)
    context.refresh()
    result = result_of(call)
    name = next((name for name, (kind, _) in _RESULTS.items() if isinstance(result, kind)), None)
    if name is None:
        raise TypeError(f"{order.kernel.name} can only return a number, not {result}")
    given = _RESULTS[name][1]
    words = [
        ir.DoubleType() if word is ctypes.c_double else INT64
        for word in word_types(order.signature)
    ]
    kind = ir.FunctionType(context.get_value_type(given), [POINTER.as_pointer(), *words])
    function = ir.Function(ir.Module(), kind, ENTRY)
    builder = ir.IRBuilder(function.append_basic_block())
    failure, rest = function.args[0], iter(function.args[1:])
    values = [_argument(context, builder, each, rest) for each in call.arguments]
    status, value = emit_call(context, builder, call, result, values)
    if status:
        with cgutils.if_unlikely(builder, status.is_error):
            builder.store(builder.bitcast(status.excinfoptr, POINTER), failure)
    builder.ret(context.cast(builder, value, result, given))
    return binding.parse_assembly(str(function.module)), name
