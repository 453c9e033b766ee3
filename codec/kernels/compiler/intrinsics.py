"""The instructions for `codec.kernels.intrinsics`."""

from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from codec.debugging import CHECKS_BOUNDS
from codec.kernels.compiler.pointers import (
    SpanType,
    StructClass,
    StructType,
    address,
    bytes_on,
    make_span,
)
from codec.kernels.compiler.reports import INT64, POINTER, call_host

VOID = ir.VoidType()
ALLOCATE = "lqv_allocate"
"""The host's function from a number of bytes to so many zeros, aligned to a cache line."""


@intrinsic
def allocate(typing: Any, element: Any, shape: Any) -> Any:
    is_struct = isinstance(element, StructClass)
    kind = SpanType(StructType(element.struct) if is_struct else element.instance_type, is_struct)
    is_pair = isinstance(shape, types.BaseTuple)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        count = builder.mul(*cgutils.unpack_tuple(builder, values[1])) if is_pair else values[1]
        size = builder.mul(count, INT64(kind.itemsize))
        start = call_host(builder, ALLOCATE, POINTER, size)
        return make_span(builder, start, start, bytes_on(builder, start, size))

    return kind(element, types.UniTuple(types.int64, 2) if is_pair else types.int64), lower


@intrinsic
def part_of(typing: Any, span: Any, start: Any, count: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = address(context, builder, span, values[0], 0, values[1])
        end = bytes_on(builder, first, builder.mul(values[2], INT64(span.itemsize)))
        if CHECKS_BOUNDS:  # A part ends with its array at the latest.
            last = builder.extract_value(values[0], 2)
            end = builder.select(builder.icmp_unsigned("<", end, last), end, last)
        return make_span(builder, first, first, end)

    return span(span, types.int64, types.int64), lower


@intrinsic
def span_of(typing: Any, array: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        parts = context.make_array(array)(context, builder, values[0])
        start = builder.bitcast(parts.data, POINTER)
        end = bytes_on(builder, start, builder.mul(parts.nitems, parts.itemsize))
        return make_span(builder, start, start, end)

    return (SpanType(array.dtype)(array), lower) if array.layout == "C" else None


@intrinsic
def bit_length(typing: Any, number: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.sub(INT64(64), builder.ctlz(values[0], cgutils.false_bit))

    return types.int64(types.int64), lower


@intrinsic
def prefetch(typing: Any, span: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        position = builder.extract_value(values[0], 0) if CHECKS_BOUNDS else values[0]
        options = [ir.IntType(32)(value) for value in (0, 3, 1)]  # to read, keep near, data
        call_host(builder, "llvm.prefetch.p0", VOID, position, *options)

    return types.void(span), lower


def _counter(context: Any, builder: Any, kind: SpanType, span: Any) -> Any:
    return builder.bitcast(address(context, builder, kind, span, 1), INT64.as_pointer())


@intrinsic
def advance(typing: Any, counter: Any, amount: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _counter(context, builder, counter, values[0])
        builder.atomic_rmw("add", pointer, values[1], "acq_rel")

    return types.void(counter, types.int64), lower


@intrinsic
def look_at(typing: Any, counter: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load_atomic(_counter(context, builder, counter, values[0]), "acquire", 8)

    return types.int64(counter), lower


@intrinsic
def advance_from(typing: Any, counter: Any, value: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pointer = _counter(context, builder, counter, values[0])
        then = builder.add(values[1], INT64(1))
        return builder.extract_value(builder.cmpxchg(pointer, values[1], then, "seq_cst"), 1)

    return types.boolean(counter, types.int64), lower


@intrinsic
def run_kernel(typing: Any, entry: Any, state: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        function = builder.inttoptr(values[0], ir.FunctionType(VOID, [INT64] * 2).as_pointer())
        # With no landing of its own, a failure leaves the calling kernel too.
        builder.call(function, [INT64(0), builder.ptrtoint(values[1], INT64)])

    return types.void(types.int64, state), lower


@intrinsic
def offer_core(typing: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call_host(builder, "lqv_offer_core", VOID)

    return types.void(), lower


@intrinsic
def nap(typing: Any, microseconds: Any) -> Any:
    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        call_host(builder, "lqv_sleep", VOID, *values)

    return types.void(types.int32), lower
