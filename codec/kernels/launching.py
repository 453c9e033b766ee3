"""The functions that Python calls."""

import logging
import threading
from collections.abc import Callable
from functools import cache as once
from typing import Any, cast

from codec.debugging import INTERPRETS
from codec.kernels import cache
from codec.kernels.functions import Function, Routine
from codec.kernels.interpreter.arrays import as_argument
from codec.kernels.intrinsics import ADDRESSED
from codec.kernels.machine import Processor, this_processor
from codec.kernels.places import CompileError
from codec.kernels.programs import Order, Program, entry_address, loaded
from codec.kernels.signatures import Signature, declared_signatures, describe


class Kernel(Routine):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self.runners: dict[Signature, Callable[[list[Any]], Any]] = {}
        if self.is_ours:
            _imported[self.name] = self

    def __call__(self, *arguments: Any) -> Any:
        words: list[Any] = []
        signature = tuple([describe(argument, words) for argument in arguments])
        if signature not in self.runners:
            if INTERPRETS:
                _announce_interpreter()
                return self.run(*map(as_argument, arguments))
            with _loading:
                if signature not in self.runners:
                    order = Order(self, signature, this_processor())
                    self.runners[signature] = loaded(order, _program(order))
        return self.runners[signature](words)

    def address_for(self, struct: type) -> int:
        """What `run_kernel` needs to call it with one argument of that class."""
        if INTERPRETS:
            ADDRESSED[id(self)] = self
            return id(self)
        return entry_address(self, _program(Order(self, (struct,), this_processor())))


_imported: dict[str, Kernel] = {}
_compiled: dict[str, Program] = {}
"""By name, for where nothing can be kept on disk."""
_loading = threading.RLock()


@once
def _announce_interpreter() -> None:
    message = "NUMBA_DISABLE_JIT is set, so kernels run as plain Python: use a very small clip"
    logging.getLogger("lqv").warning(message)


def kernel(function: Function) -> Function:
    """A function that Python calls. It runs without the GIL, and its code is kept on disk."""
    return cast(Function, Kernel(function))


def declared_orders(processor: Processor) -> list[Order]:
    """For each of the project's kernels that has been imported, each signature that it declares."""
    return [
        Order(kernel, signature, processor)
        for kernel in list(_imported.values())
        for signature in declared_signatures(kernel.function)
    ]


def _found(order: Order) -> Program | None:
    return _compiled.get(order.name) or cache.fetch(order.name)


def compile_missing(orders: list[Order]) -> dict[str, Program]:
    """The program of each order, by its name."""
    from codec.kernels.building import build

    with _loading, cache.turn_to_compile():
        missing = {order.name: order for order in orders if not _found(order)}
        for name, program in build(list(missing.values())):
            _compiled[name] = program
            cache.keep(name, program)
    return {order.name: found for order in orders if (found := _found(order))}


def _program(order: Order) -> Program:
    if program := _found(order):
        return program
    # One that is missing seldom comes alone, and together they keep every core busy.
    others = declared_orders(order.processor) if order.kernel.is_ours else []
    try:
        return compile_missing([order, *others])[order.name]
    except CompileError as error:
        raise error.with_traceback(None) from error.__cause__  # without the compiler's own frames
