"""Teaches Numba the `Span` and the `Struct`. With NUMBA_BOUNDSCHECK=1 every access is checked."""

import operator
from functools import partial
from inspect import get_annotations
from typing import Any, get_args, get_origin

from llvmlite import ir
from numba import from_dtype
from numba.core import cgutils, types
from numba.core.imputils import lower_constant, lower_getattr_generic, lower_setattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import lower_builtin, models, register_model, type_callable, typeof_impl

from codec.debugging import CHECKS_BOUNDS
from codec.kernels.compiler.reports import INT64, POINTER, fail
from codec.kernels.fingerprints import layout_of
from codec.kernels.memory import Span, Struct, dtype_of, fields_of, storage
from codec.kernels.reports import overran

SPAN = ir.LiteralStructType([POINTER] * 3) if CHECKS_BOUNDS else POINTER


class StructType(types.Type):
    def __init__(self, struct: type) -> None:
        self.struct = struct
        super().__init__(layout_of(struct))


class StructClass(types.Dummy):
    def __init__(self, struct: type) -> None:
        self.struct = struct
        super().__init__(f"class {layout_of(struct)}")


register_model(StructClass)(models.OpaqueModel)
_type_other_class = typeof_impl.dispatch(type)


@typeof_impl.register(type)
def _type_class(kind: type, context: Any) -> Any:
    return StructClass(kind) if issubclass(kind, Struct) else _type_other_class(kind, context)


class SpanType(types.Type):
    def __init__(self, element: Any, in_place: bool = False) -> None:
        self.element = element
        self.in_place = in_place  # structs side by side, not pointers to them
        super().__init__(f"Span({element}{', in place' * in_place})")

    @property
    def itemsize(self) -> int:
        if self.in_place:
            return dtype_of(self.element.struct).itemsize
        return getattr(self.element, "bitwidth", 64) // 8


@register_model(StructType)
@register_model(SpanType)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, SPAN if isinstance(kind, SpanType) else POINTER)


def type_of(hint: Any) -> Any:
    if get_origin(hint) in (Span, tuple):
        element = type_of(get_args(hint)[0])
        return SpanType(element, get_origin(hint) is Span and isinstance(element, StructType))
    if get_origin(hint) is None and issubclass(hint, Struct):
        return StructType(hint)
    return from_dtype(storage(hint))


def _as_read(stored: Any) -> Any:
    if isinstance(stored, types.Integer):
        return types.int64
    return types.float64 if isinstance(stored, types.Float) else stored


def make_span(builder: Any, position: Any, start: Any, end: Any) -> Any:
    return (
        cgutils.make_anonymous_struct(builder, [position, start, end])
        if CHECKS_BOUNDS
        else position
    )


def bytes_on(builder: Any, pointer: Any, count: Any) -> Any:
    return builder.gep(pointer, [INT64(count) if isinstance(count, int) else count])


def moved(builder: Any, kind: SpanType, span: Any, offset: Any) -> Any:
    position = builder.extract_value(span, 0) if CHECKS_BOUNDS else span
    position = bytes_on(builder, position, builder.mul(offset, INT64(kind.itemsize)))
    return builder.insert_value(span, position, 0) if CHECKS_BOUNDS else position


def address(
    context: Any, builder: Any, kind: SpanType, span: Any, count: int, index: Any = None
) -> Any:
    """Of `span[index]`, or without an index of `span[0]`, for an access of `count` elements."""
    indexed = span if index is None else moved(builder, kind, span, index)
    if not CHECKS_BOUNDS:
        return indexed
    position, start, end = cgutils.unpack_tuple(builder, indexed, 3)
    before = builder.icmp_unsigned("<", position, start)
    after = builder.icmp_unsigned(">", bytes_on(builder, position, count * kind.itemsize), end)
    with cgutils.if_unlikely(builder, builder.or_(before, after)):
        words = INT64(0) if index is None else index, builder.extract_value(span, 0), start, end
        fail(context, builder, partial(overran, kind.itemsize, count), words)
    return position


def tagged(builder: Any, access: Any, family: object) -> Any:
    """Promise LLVM that `access` touches nothing that another `family` of accesses does."""
    add = builder.module.add_metadata
    node = add([str(family), add(["lqv"]), INT64(0)])
    access.set_metadata("tbaa", add([node, node, INT64(0)]))
    return access


def _read(context: Any, builder: Any, pointer: Any, stored: Any, family: object) -> Any:
    model = context.data_model_manager[stored]
    value = builder.load(builder.bitcast(pointer, model.get_data_type().as_pointer()))
    value = model.from_data(builder, tagged(builder, value, family))
    return context.cast(builder, value, stored, _as_read(stored))


def _write(context: Any, builder: Any, pointer: Any, value: Any, stored: Any, family: Any) -> None:
    value = context.data_model_manager[stored].as_data(builder, value)
    tagged(builder, builder.store(value, builder.bitcast(pointer, value.type.as_pointer())), family)


@typeof_impl.register(Span)
def _type_span(span: Span[Any], context: Any) -> SpanType:
    return SpanType(from_dtype(span.array.dtype))


@lower_constant(SpanType)
def _lower_table(context: Any, builder: Any, kind: SpanType, span: Span[Any]) -> Any:
    data = cgutils.make_bytearray(span.array.tobytes())
    constant = context.insert_unique_const(builder.module, f".table.{id(span)}", data)
    constant.align, constant.unnamed_addr = 64, True
    start = builder.bitcast(constant, POINTER)
    return make_span(builder, start, start, bytes_on(builder, start, span.array.nbytes))


@type_callable(operator.getitem)
def _type_getitem(context: Any) -> Any:
    def typer(span: Any, index: Any) -> Any:
        if isinstance(span, SpanType):
            return _as_read(span.element)(span, types.int64)

    return typer


@lower_builtin(operator.getitem, SpanType, types.int64)
def _lower_getitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    pointer = address(context, builder, kind, values[0], 1, values[1])
    return pointer if kind.in_place else _read(context, builder, pointer, kind.element, kind)


@type_callable(operator.setitem)
def _type_setitem(context: Any) -> Any:
    def typer(span: Any, index: Any, value: Any) -> Any:
        if isinstance(span, SpanType):
            return types.none(span, types.int64, span.element)

    return typer


@lower_builtin(operator.setitem, SpanType, types.int64, types.Any)
def _lower_setitem(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    pointer = address(context, builder, kind, values[0], 1, values[1])
    if kind.in_place:
        cgutils.raw_memmove(builder, pointer, values[2], INT64(1), kind.itemsize)
    else:
        _write(context, builder, pointer, values[2], kind.element, kind)
    return context.get_dummy_value()


def _define_move(operation: Any, sign: int) -> None:
    @type_callable(operation)
    def type_move(context: Any) -> Any:
        def typer(span: Any, offset: Any) -> Any:
            if isinstance(span, SpanType):
                return span(span, types.int64)

        return typer

    @lower_builtin(operation, SpanType, types.int64)
    def lower_move(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return moved(builder, signature.args[0], values[0], builder.mul(values[1], INT64(sign)))


_define_move(operator.add, 1)
_define_move(operator.iadd, 1)
_define_move(operator.sub, -1)


@infer_getattr
class _Fields(AttributeTemplate):
    key = StructType

    def generic_resolve(self, kind: StructType, name: str) -> Any:
        hint = fields_of(kind.struct).get(name)
        return hint and _as_read(type_of(hint))


def _field(builder: Any, kind: StructType, struct: Any, name: str) -> tuple[Any, Any]:
    layout: Any = dtype_of(kind.struct).fields
    return bytes_on(builder, struct, layout[name][1]), type_of(fields_of(kind.struct)[name])


def _family(kind: StructType, name: str) -> str:
    """By the class that declares the field, which may be reached as any of its subclasses."""
    owners = (each for each in reversed(kind.struct.__mro__) if name in get_annotations(each))
    return f"{next(owners).__qualname__}.{name}"


@lower_getattr_generic(StructType)
def _lower_getattr(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    pointer, stored = _field(builder, kind, struct, name)
    return _read(context, builder, pointer, stored, _family(kind, name))


@lower_setattr_generic(StructType)
def _lower_setattr(context: Any, builder: Any, signature: Any, values: Any, name: str) -> None:
    kind, given = signature.args
    pointer, stored = _field(builder, kind, values[0], name)
    value = context.cast(builder, values[1], given, stored)
    _write(context, builder, pointer, value, stored, _family(kind, name))
