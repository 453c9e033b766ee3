"""What kernels can do with memory and numbers beyond Python's own operators.

The bodies here are what the interpreter runs. `compiler.intrinsics` has the machine's instructions.
"""

import threading
import time
from typing import Any

import numpy as np

from codec.kernels.functions import Routine, intrinsic
from codec.kernels.interpreter.structs import Records
from codec.kernels.memory import Struct, aligned_zeros, element_dtype
from codec.kernels.spans import Span

ADDRESSED: dict[int, Routine] = {}
"""The interpreted kernels that `run_kernel` can call, by the numbers that stand for addresses."""
_counting = threading.Lock()


@intrinsic
def allocate(element: Any, shape: int | tuple[int, int]) -> Span[Any]:
    """New zeros of a NumPy type or a struct. Only Python and a standalone program can do this."""
    count = shape[0] * shape[1] if isinstance(shape, tuple) else shape
    array = aligned_zeros(count, element_dtype(element)).reshape(shape)
    return Records.of(element)(array) if issubclass(element, Struct) else Span(array)


@intrinsic
def part_of(span: Span[Any], start: int, count: int) -> Span[Any]:
    """`count` elements from `start` on, as an array of their own."""
    return type(span)(span.flat[span.offset + start :][:count])


@intrinsic
def span_of(array: np.ndarray) -> Span[Any]:
    """The span at the start of a contiguous array."""
    return Span(np.asarray(array))


@intrinsic
def bit_length(number: int) -> int:
    """`int.bit_length` of a number that is not negative. A negative one has all 64 bits."""
    return 64 if number < 0 else int(number).bit_length()


@intrinsic
def prefetch(span: Span[Any]) -> None:
    """Ask for the memory at `span` ahead of its use. Any address is harmless."""


@intrinsic
def advance(counter: Span[int], amount: int) -> None:
    """Add to a counter. Whoever sees the new value also sees all that was written before."""
    with _counting:
        # One step of NumPy's, so that it cannot undo a plain store by another thread.
        place = counter.place_of(0)
        counter.flat[place : place + 1].__iadd__(amount)


@intrinsic
def look_at(counter: Span[int]) -> int:
    """The value of a counter that other threads advance."""
    return counter[0]


@intrinsic
def advance_from(counter: Span[int], value: int) -> bool:
    """Add one if the counter still has `value`. Returns whether it had."""
    with _counting:
        if had := counter[0] == value:
            counter[0] = value + 1
    return had


@intrinsic
def offer_core() -> None:
    """Let another thread run, if one is waiting."""
    time.sleep(0)


@intrinsic
def nap(microseconds: int) -> None:
    """Sleep for at least so long. Linux adds about 50 microseconds, and Windows up to 500."""
    time.sleep(microseconds / 1e6)


@intrinsic
def run_kernel(address: int, state: Struct) -> None:
    """Call a kernel that was compiled apart, by its `Kernel.address_for` the state's class."""
    ADDRESSED[address].run(state)
