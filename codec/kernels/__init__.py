"""The toolkit that kernels are written with: Python functions that run as machine code.

Running a kernel needs only its stored machine code. Numba is imported by `compiler` alone, and
that only when some is missing. docs/kernels.md has the rules of the language.
"""

from codec.debugging import INTERPRETS
from codec.kernels.functions import dual, inline, inner, switch, unrolled
from codec.kernels.interpreter.structs import take_over_structs
from codec.kernels.intrinsics import allocate, bit_length, part_of, prefetch, span_of
from codec.kernels.launching import kernel
from codec.kernels.memory import (
    Array1,
    Array2,
    Array3,
    Float32,
    Int8,
    Int16,
    Int32,
    Struct,
    UInt8,
    UInt16,
    zeros,
)
from codec.kernels.spans import Span, table

if INTERPRETS:
    take_over_structs()

__all__ = [
    "Array1",
    "Array2",
    "Array3",
    "Float32",
    "Int8",
    "Int16",
    "Int32",
    "Span",
    "Struct",
    "UInt8",
    "UInt16",
    "allocate",
    "bit_length",
    "dual",
    "inline",
    "inner",
    "kernel",
    "part_of",
    "prefetch",
    "span_of",
    "switch",
    "table",
    "unrolled",
    "zeros",
]
