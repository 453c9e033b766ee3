"""The instructions by which a kernel reports to `codec.kernels.reports`."""

import hashlib
import pickle
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from llvmlite import ir
from numba.core import cgutils

from codec.debugging import CHECKS_BOUNDS
from codec.kernels import printable
from codec.kernels.printable import Reader
from codec.kernels.reports import Report, ended

INT64 = ir.IntType(64)
POINTER = ir.IntType(8).as_pointer()
INTEGER: Reader = partial(printable.number, "q")


def call_host(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call a function that is defined elsewhere: by LLVM, or by what loads the code."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def report(
    context: Any,
    builder: Any,
    handle: Callable[..., None],
    words: Sequence[Any] = (),
    readers: Sequence[Reader] | None = None,
    is_failure: bool = False,
) -> None:
    """Have Python call `handle` with `builder.place` and the values, by default all integers."""
    # Where bounds are checked, a failure is first passed up from caller to caller.
    leaves = handle is ended or (is_failure and not CHECKS_BOUNDS)
    readers = [INTEGER] * len(words) if readers is None else readers
    data = pickle.dumps(Report(handle, builder.place, tuple(readers), leaves), protocol=5)
    name = f".report.{hashlib.sha256(data).hexdigest()[:16]}"
    pickled = context.insert_unique_const(builder.module, name, cgutils.make_bytearray(data))
    room = cgutils.alloca_once(builder, INT64, len(words) + 1)
    for index, word in enumerate(words):
        is_address = isinstance(word.type, ir.PointerType)
        word = builder.ptrtoint(word, INT64) if is_address else word
        builder.store(word, builder.gep(room, [INT64(index)]))
    arguments = builder.bitcast(pickled, POINTER), INT64(len(data)), room
    landing = call_host(builder, "lqv_report", POINTER, *arguments)
    with cgutils.if_unlikely(builder, cgutils.is_not_null(builder, landing)):
        call_host(builder, "lqv_longjmp", ir.VoidType(), landing, ir.IntType(32)(1))
        builder.unreachable()


def fail(context: Any, builder: Any, handle: Callable[..., None], words: Sequence[Any]) -> None:
    report(context, builder, handle, words, is_failure=True)
    end_after_failure(context, builder)


def end_after_failure(context: Any, builder: Any) -> None:
    if CHECKS_BOUNDS:
        context.call_conv.return_exc(builder)
    else:
        call_host(builder, "llvm.trap", ir.VoidType())  # Only a standalone program gets here.
        builder.unreachable()
