"""A value of any printable type as machine words, with the reader that makes it a value again."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.errors import TypingError
from numba.np.numpy_support import as_dtype

from codec.debugging import CHECKS_BOUNDS
from codec.kernels import printable
from codec.kernels.compiler.pointers import SpanType, StructType
from codec.kernels.compiler.reports import INT64
from codec.kernels.compiler.vectors import VectorType
from codec.kernels.memory import dtype_of, number_fields
from codec.kernels.printable import Reader


def _as_words(context: Any, builder: Any, kind: Any, value: Any) -> tuple[list[Any], Reader]:
    if isinstance(kind, types.Literal | types.NoneType):
        return [], partial(printable.constant, getattr(kind, "literal_value", None))
    if isinstance(kind, types.Boolean | types.Integer):
        code = "?" if kind == types.boolean else "q" if kind.signed else "Q"
        return [context.cast(builder, value, kind, types.int64)], partial(printable.number, code)
    if isinstance(kind, types.Float):
        word = builder.bitcast(context.cast(builder, value, kind, types.float64), INT64)
        return [word], partial(printable.number, "d")
    if isinstance(kind, types.UnicodeType):
        text = context.make_helper(builder, kind, value)
        return [text.data, text.length, builder.zext(text.kind, INT64)], printable.text
    if isinstance(kind, VectorType):
        lanes = (builder.extract_element(value, ir.IntType(32)(i)) for i in range(kind.lanes))
        read: Reader = partial(printable.vector, as_dtype(kind.element), kind.lanes)
        return [builder.sext(lane, INT64) for lane in lanes], read
    if isinstance(kind, types.Array):
        array = context.make_array(kind)(context, builder, value)
        shape, strides = (cgutils.unpack_tuple(builder, e) for e in (array.shape, array.strides))
        read = partial(printable.array, as_dtype(kind.dtype), kind.ndim)
        return [array.data, *shape, *strides], read
    if isinstance(kind, SpanType) and not isinstance(kind.element, StructType):
        words = cgutils.unpack_tuple(builder, value, 3) if CHECKS_BOUNDS else [value]
        return words, partial(printable.span, as_dtype(kind.element))
    if isinstance(kind, StructType):
        struct = kind.struct
        layout = struct.__name__, dtype_of(struct), number_fields(struct)
        return [value], partial(printable.record, *layout)
    if isinstance(kind, types.BaseTuple):
        parts = cgutils.unpack_tuple(builder, value, len(kind))
        words, readers = as_words(context, builder, list(kind), parts)
        name = getattr(kind, "instance_class", tuple).__name__
        return words, partial(printable.several, name, getattr(kind, "fields", ()), readers)
    raise TypingError(f"a compiled kernel cannot print a {kind}")


def as_words(
    context: Any, builder: Any, kinds: Sequence[Any], values: Sequence[Any]
) -> tuple[list[Any], list[Reader]]:
    pairs = [_as_words(context, builder, *each) for each in zip(kinds, values, strict=True)]
    return [word for words, _ in pairs for word in words], [reader for _, reader in pairs]
