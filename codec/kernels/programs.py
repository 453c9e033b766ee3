"""A program: one kernel's machine code, for one signature and one processor."""

import ctypes
import re
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

from codec.debugging import NAMES_FOR_PERF
from codec.kernels import machine
from codec.kernels.fingerprints import fingerprint
from codec.kernels.functions import Routine
from codec.kernels.host import name_for_perf
from codec.kernels.reports import take_failure, this_thread
from codec.kernels.signatures import Signature, word_types

ENTRY = "lqv_entry"
"""The C function `result lqv_entry(landing, words...)`. `reports` explains the landing."""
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
    """A key of RESULTS."""
    entry: bytes
    callees: list[tuple[str, bytes]]
    """Object files, those of the callees each with the symbol that it defines."""


def entry_address(kernel: Routine, program: Program) -> int:
    objects = dict([(ENTRY, program.entry), *program.callees])
    addresses = machine.load(objects)
    if NAMES_FOR_PERF:
        for symbol, code in objects.items():
            name = kernel.name if symbol == ENTRY else symbol.rpartition(".")[0]
            name_for_perf(name, addresses[symbol], code)
    return addresses[ENTRY]


def loaded(order: Order, program: Program) -> Callable[[list[Any]], Any]:
    """A function of the arguments' words, which runs without the GIL."""
    types: list[Any] = [ctypes.c_int64, *word_types(order.signature)]
    address = entry_address(order.kernel, program)
    entry: Any = ctypes.CFUNCTYPE(RESULTS[program.result], *types)(address)

    def run(words: list[Any]) -> Any:
        result = entry(this_thread.landing, *words)
        if this_thread.failure:
            raise take_failure()
        return result

    return run
