"""A program: one kernel's machine code, for one signature and one processor."""

import ctypes
import pickle
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from codec.kernels import machine
from codec.kernels.fingerprints import fingerprint
from codec.kernels.functions import Routine
from codec.kernels.signatures import Signature, word_types

ENTRY = "lqv_entry"
"""The C function `result lqv_entry(Failure **, words...)`."""
RESULTS = {"none": None, "int": ctypes.c_int64, "bool": ctypes.c_bool, "float": ctypes.c_double}


def file_name(routine: Routine, kind: str, key: str) -> str:
    return re.sub(r"[^\w.]", "_", routine.name) + f".{kind}-{key}"


class Order:
    """What is to be compiled."""

    def __init__(self, kernel: Routine, signature: Signature, processor: machine.Processor) -> None:
        self.kernel, self.signature, self.processor = kernel, signature, processor

    def __reduce__(self) -> tuple[Any, ...]:
        # Without the name: another process must derive it from the source that it has read.
        return Order, (self.kernel, self.signature, self.processor)

    @cached_property
    def name(self) -> str:
        key = fingerprint(self.kernel, lambda _: True, self.signature, self.processor.key)
        return file_name(self.kernel, "program", key)


class Program(NamedTuple):
    result: str
    objects: list[bytes]


class _Failure(ctypes.Structure):
    """How Numba describes the exception that a function raised."""

    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def entry_address(program: Program) -> int:
    engine, address = machine.load(program.objects, ENTRY)
    # Never freed: a helper thread may still be in the code when Python ends.
    engine.detach()
    return address


def loaded(program: Program, signature: Signature) -> Callable[[list[Any]], Any]:
    """A function of the arguments' words, which runs without the GIL."""
    failure_pointer = ctypes.POINTER(_Failure)
    types: list[Any] = [ctypes.POINTER(failure_pointer), *word_types(signature)]
    entry: Any = ctypes.CFUNCTYPE(RESULTS[program.result], *types)(entry_address(program))

    def run(words: list[Any]) -> Any:
        failure = failure_pointer()
        result = entry(failure, *words)
        if failure:
            kind, arguments, _ = pickle.loads(ctypes.string_at(failure[0].pickled, failure[0].size))
            raise kind(*arguments)
        return result

    return run
