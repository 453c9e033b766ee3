"""The instructions for `codec.kernels.vectors`, as portable LLVM IR."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from codec.kernels.compiler.pointers import SpanType, address, moved, tagged

INT32 = ir.IntType(32)
REPLACEABLE = "lqv.vectors."
"""Starts the names of the primitives for which a target may link in instructions of its own."""


class VectorType(types.Type):
    def __init__(self, element: Any, lanes: int) -> None:
        self.element, self.lanes = element, lanes
        super().__init__(f"{lanes}x{element}")

    @property
    def llvm(self) -> Any:
        return ir.VectorType(ir.IntType(self.element.bitwidth), self.lanes)


@register_model(VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: VectorType) -> None:
        super().__init__(manager, kind, kind.llvm)


def _primitive(result: Any, arguments: Iterable[Any], emit: Callable[..., Any]) -> Any:
    """An intrinsic's signature and lowering, from `emit(context, builder, *values)`."""
    return result(*arguments), lambda context, builder, _, values: emit(context, builder, *values)


def shuffled(builder: Any, first: Any, second: Any, lanes: Iterable[int]) -> Any:
    order = list(lanes)
    return builder.shuffle_vector(first, second, ir.VectorType(INT32, len(order))(order))


def joined(builder: Any, parts: list[Any]) -> Any:
    while len(parts) > 1:
        lanes = range(2 * parts[0].type.count)
        parts = [shuffled(builder, parts[i], parts[i + 1], lanes) for i in range(0, len(parts), 2)]
    return parts[0]


def _resized(builder: Any, value: Any, bits: int, signed: bool = True) -> Any:
    wanted = ir.VectorType(ir.IntType(bits), value.type.count)
    if bits < value.type.element.width:
        return builder.trunc(value, wanted)
    return (builder.sext if signed else builder.zext)(value, wanted)


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    single = builder.insert_element(vector(None), builder.trunc(value, vector.element), INT32(0))
    return shuffled(builder, single, single, [0] * vector.count)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    vector = values[0].type
    function = cgutils.get_or_insert_function(
        builder.module,
        ir.FunctionType(result, [value.type for value in values]),
        f"llvm.{name}.v{vector.count}{vector.element}",
    )
    return builder.call(function, values)


def _count(lanes: Any) -> Any:
    return lanes.lanes if isinstance(lanes, VectorType) else lanes.literal_value


def _pointer(context: Any, builder: Any, kind: SpanType, span: Any, vector: Any) -> Any:
    return builder.bitcast(address(context, builder, kind, span, vector.count), vector.as_pointer())


def _define_binary(operations: list[Any], emit: Callable[[Any, Any, Any], Any]) -> None:
    def typer(left: Any, right: Any) -> Any:
        if isinstance(left, VectorType) and (right == left or isinstance(right, types.Integer)):
            return left(left, left if right == left else types.int64)
        if isinstance(right, VectorType) and isinstance(left, types.Integer):
            return right(types.int64, right)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = signature.return_type.llvm
        return emit(builder, *(_spread(builder, value, vector) for value in values))

    for operation in operations:
        type_callable(operation)(lambda context: typer)
        for pair in (VectorType, VectorType), (VectorType, types.int64), (types.int64, VectorType):
            lower_builtin(operation, *pair)(lower)


_define_binary([operator.add, operator.iadd], ir.IRBuilder.add)
_define_binary([operator.sub, operator.isub], ir.IRBuilder.sub)
_define_binary([operator.mul], ir.IRBuilder.mul)
_define_binary([operator.and_, operator.iand], ir.IRBuilder.and_)
_define_binary([operator.or_, operator.ior], ir.IRBuilder.or_)
_define_binary([operator.lshift], ir.IRBuilder.shl)
_define_binary([operator.rshift], ir.IRBuilder.ashr)
_define_binary([operator.lt], lambda b, x, y: b.sext(b.icmp_signed("<", x, y), x.type))
_define_binary([min], lambda b, x, y: _call(b, "smin", x.type, x, y))
_define_binary([max], lambda b, x, y: _call(b, "smax", x.type, x, y))


@type_callable(abs)
def _type_abs(context: Any) -> Any:
    return lambda vector: vector if isinstance(vector, VectorType) else None


@lower_builtin(abs, VectorType)
def _lower_abs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return _call(builder, "abs", values[0].type, values[0], cgutils.false_bit)


@intrinsic(prefer_literal=True)
def load(typing: Any, span: SpanType, lanes: Any) -> Any:
    kind = VectorType(span.element, _count(lanes))

    def emit(context: Any, builder: Any, position: Any, _: Any) -> Any:
        pointer = _pointer(context, builder, span, position, kind.llvm)
        return tagged(builder, builder.load(pointer, align=1), span)

    return _primitive(kind, (span, lanes), emit)


@intrinsic
def store(typing: Any, span: SpanType, vector: VectorType) -> Any:
    def emit(context: Any, builder: Any, position: Any, value: Any) -> Any:
        value = _resized(builder, value, span.element.bitwidth, vector.element.signed)
        pointer = _pointer(context, builder, span, position, value.type)
        tagged(builder, builder.store(value, pointer, align=1), span)

    return _primitive(types.void, (span, vector), emit)


@intrinsic(prefer_literal=True)
def fill(typing: Any, number: Any, dtype: Any, lanes: Any) -> Any:
    kind = VectorType(dtype.instance_type, _count(lanes))
    return _primitive(
        kind, (types.int64, dtype, lanes), lambda _, b, value, *__: _spread(b, value, kind.llvm)
    )


@intrinsic
def convert(typing: Any, vector: VectorType, dtype: Any) -> Any:
    kind = VectorType(dtype.instance_type, vector.lanes)
    bits, signed = kind.element.bitwidth, vector.element.signed
    return _primitive(kind, (vector, dtype), lambda _, b, v, __: _resized(b, v, bits, signed))


@intrinsic(prefer_literal=True)
def first(typing: Any, vector: VectorType, lanes: Any) -> Any:
    kind = VectorType(vector.element, lanes.literal_value)
    return _primitive(
        kind, (vector, lanes), lambda _, b, v, __: shuffled(b, v, v, range(kind.lanes))
    )


@intrinsic
def join(typing: Any, left: VectorType, right: VectorType) -> Any:
    kind = VectorType(left.element, 2 * left.lanes)
    return _primitive(kind, (left, left), lambda _, b, x, y: joined(b, [x, y]))


def _zipped(builder: Any, left: Any, right: Any, lanes: range) -> Any:
    count = left.type.count
    return shuffled(builder, left, right, (i + side for i in lanes for side in (0, count)))


@intrinsic
def interleave(typing: Any, left: VectorType, right: VectorType) -> Any:
    kind = VectorType(left.element, 2 * left.lanes)
    return _primitive(kind, (left, left), lambda _, b, x, y: _zipped(b, x, y, range(left.lanes)))


@intrinsic(prefer_literal=True)
def swap(typing: Any, vector: VectorType, distance: Any) -> Any:
    order = [lane ^ distance.literal_value for lane in range(vector.lanes)]
    return _primitive(vector, (vector, distance), lambda _, b, v, __: shuffled(b, v, v, order))


@intrinsic
def permute(typing: Any, vector: VectorType, order: VectorType) -> Any:
    def emit(context: Any, builder: Any, value: Any, places: Any) -> Any:
        result = value  # LLVM knows this pattern, and makes one instruction of it where it can.
        for lane in map(INT32, range(vector.lanes)):
            element = builder.extract_element(value, builder.extract_element(places, lane))
            result = builder.insert_element(result, element, lane)
        return result

    return _primitive(vector, (vector, order), emit)


@intrinsic
def repeat_pair(typing: Any, pair: VectorType, like: VectorType) -> Any:
    def emit(context: Any, builder: Any, value: Any, _: Any) -> Any:
        both = ir.IntType(2 * pair.element.bitwidth)
        spread = _spread(
            builder, builder.bitcast(value, both), ir.VectorType(both, like.lanes // 2)
        )
        return builder.bitcast(spread, like.llvm)

    return _primitive(like, (pair, like), emit)


@intrinsic
def where(typing: Any, mask: VectorType, chosen: VectorType, other: VectorType) -> Any:
    def emit(context: Any, builder: Any, held: Any, left: Any, right: Any) -> Any:
        return builder.select(builder.icmp_signed("<", held, held.type(None)), left, right)

    return _primitive(chosen, (mask, chosen, chosen), emit)


@intrinsic
def total(typing: Any, vector: VectorType) -> Any:
    def emit(context: Any, builder: Any, value: Any) -> Any:
        reduced = _call(builder, "vector.reduce.add", value.type.element, value)
        return builder.sext(reduced, ir.IntType(64))

    return _primitive(types.int64, (vector,), emit)


@intrinsic
def lane_bits(typing: Any, mask: VectorType) -> Any:
    def emit(context: Any, builder: Any, held: Any) -> Any:
        flags = builder.icmp_signed("<", held, held.type(None))
        return builder.zext(builder.bitcast(flags, ir.IntType(mask.lanes)), ir.IntType(64))

    return _primitive(types.int64, (mask,), emit)


def _of_products(builder: Any, name: str, result: Any, emit: Any, left: Any, right: Any) -> Any:
    """A call of a replaceable function, which `emit` ends from the lanes' 32-bit products."""
    right, name = _spread(builder, right, left.type), f"{REPLACEABLE}{name}.{left.type.count}"
    kind = ir.FunctionType(result, [left.type, left.type])
    function = cgutils.get_or_insert_function(builder.module, kind, name)
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("alwaysinline")
        body = ir.IRBuilder(function.append_basic_block())
        body.ret(emit(body, body.mul(*(_resized(body, each, 32) for each in function.args))))
    return builder.call(function, [left, right])


@intrinsic
def scaled(typing: Any, vector: VectorType, factor: Any) -> Any:
    def upper_halves(builder: Any, products: Any) -> Any:
        return _resized(builder, builder.lshr(products, products.type([16] * vector.lanes)), 16)

    def emit(context: Any, builder: Any, left: Any, right: Any) -> Any:
        return _of_products(builder, "scaled", vector.llvm, upper_halves, left, right)

    return _primitive(vector, (vector, vector if factor == vector else types.int64), emit)


@intrinsic
def pair_products(typing: Any, left: VectorType, right: VectorType) -> Any:
    kind = VectorType(types.int32, left.lanes // 2)

    def sums(builder: Any, products: Any) -> Any:
        halves = (shuffled(builder, products, products, range(i, left.lanes, 2)) for i in (0, 1))
        return builder.add(*halves)

    def emit(context: Any, builder: Any, x: Any, y: Any) -> Any:
        return _of_products(builder, "pair_products", kind.llvm, sums, x, y)

    return _primitive(kind, (left, left), emit)


@intrinsic
def transpose(typing: Any, tile: VectorType) -> Any:
    def emit(context: Any, builder: Any, value: Any) -> Any:
        rows = [shuffled(builder, value, value, range(i, i + 8)) for i in range(0, 64, 8)]
        for _ in range(3):
            halves = (range(4), range(4, 8))
            rows = [_zipped(builder, rows[i], rows[i + 4], h) for i in range(4) for h in halves]
        return joined(builder, rows)

    return _primitive(tile, (tile,), emit)


@intrinsic(prefer_literal=True)
def load_tile(typing: Any, span: SpanType, stride: Any, side: Any) -> Any:
    kind = VectorType(span.element, side.literal_value**2)

    def emit(context: Any, builder: Any, position: Any, step: Any, _: Any) -> Any:
        pointers = _row_pointers(context, builder, span, position, step, side.literal_value)
        rows = [tagged(builder, builder.load(pointer, align=1), span) for pointer in pointers]
        return joined(builder, rows)

    return _primitive(kind, (span, types.int64, side), emit)


@intrinsic
def store_tile(typing: Any, span: SpanType, stride: Any, tile: VectorType) -> Any:
    side = round(tile.lanes**0.5)

    def emit(context: Any, builder: Any, position: Any, step: Any, value: Any) -> Any:
        for i, pointer in enumerate(_row_pointers(context, builder, span, position, step, side)):
            row = shuffled(builder, value, value, range(side * i, side * i + side))
            tagged(builder, builder.store(row, pointer, align=1), span)

    return _primitive(types.void, (span, types.int64, tile), emit)


def _row_pointers(context: Any, builder: Any, kind: Any, span: Any, stride: Any, side: int) -> Any:
    row = VectorType(kind.element, side).llvm
    offsets = (builder.mul(stride, stride.type(i)) for i in range(side))
    return [_pointer(context, builder, kind, moved(builder, kind, span, i), row) for i in offsets]
