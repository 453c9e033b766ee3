"""What kernels can do with memory and numbers beyond Python's own operators."""

# mypy: disable-error-code="empty-body"

from typing import Any

import numpy as np

from codec.kernels.functions import dual_intrinsic, intrinsic
from codec.kernels.memory import Span, Struct, aligned_zeros, element_dtype


@dual_intrinsic
def allocate(element: type, shape: int | tuple[int, int]) -> Span[Any]:
    """New zeros of a NumPy type or a struct. Only Python and a standalone program can do this."""
    count = shape[0] * shape[1] if isinstance(shape, tuple) else shape
    return Span(aligned_zeros(count, element_dtype(element)).reshape(shape))


@dual_intrinsic
def part_of(span: Span[Any], start: int, count: int) -> Span[Any]:
    """`count` elements from `start` on, as an array of their own."""
    return Span(span.array.ravel()[span.offset + start :][:count])


@intrinsic
def span_of(array: np.ndarray) -> Span[Any]:
    """The span at the start of a contiguous array."""


@intrinsic
def bit_length(number: int) -> int:
    """`int.bit_length` of a number that is not negative."""


@intrinsic
def prefetch(span: Span[Any]) -> None:
    """Ask for the memory at `span` ahead of its use. Any address is harmless."""


@intrinsic
def advance(counter: Span[int], amount: int) -> None:
    """Add to a counter. Whoever sees the new value also sees all that was written before."""


@intrinsic
def look_at(counter: Span[int]) -> int:
    """The value of a counter that other threads advance."""


@intrinsic
def advance_from(counter: Span[int], value: int) -> bool:
    """Add one if the counter still has `value`. Returns whether it had."""


@intrinsic
def offer_core() -> None:
    """Let another thread run, if one is waiting."""


@intrinsic
def nap() -> None:
    """Sleep for as short a time as the system allows."""


@intrinsic
def run_kernel(address: int, state: Struct) -> None:
    """Call a kernel that was compiled apart, by its `Kernel.address_for` the state's class."""
