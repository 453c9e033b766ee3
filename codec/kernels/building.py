"""Has programs compiled: the project's by other processes on all cores, a user's in this one."""

import logging
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from subprocess import DEVNULL, PIPE, Popen

from codec import progress
from codec.kernels.cache import cache_folder, forget_old_versions
from codec.kernels.places import CompileError
from codec.kernels.programs import Order, Program

BAR_WIDTH = 40
_BUILDER = """
import pickle, sys
sys.path[:] = pickle.load(sys.stdin.buffer)
from codec.kernels.compiler.workshop import serve
serve()
"""


@cache
def announce() -> None:
    if cache_folder():
        remedy = "this is done only once"
    else:
        remedy = "set LQV_CACHE_DIR to a writable folder of your own to keep them"
    logging.getLogger("lqv").warning("compiling kernels: %s", remedy)


def _draw_bar(done: int, total: int) -> None:
    if sys.stderr and sys.stderr.isatty():
        filled = "#" * (BAR_WIDTH * done // max(total, 1))
        line = f"compiling [{filled:{BAR_WIDTH}}] {done}/{total}" if total else ""
        print(f"\r{line:{BAR_WIDTH + 24}}", end="\r", file=sys.stderr, flush=True)


def _report(done: int, total: int) -> None:
    (progress.displays or [_draw_bar])[-1](done, total)


def _from_builder(orders: list[Order]) -> Iterator[tuple[str, Program]]:
    """As many as it delivers. A process of its own can fork safely, and takes Numba's memory."""
    command = [sys.executable or "", "-c", _BUILDER]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "NUMBA_DISABLE_JIT": "0"}
    with (
        suppress(OSError, EOFError, pickle.UnpicklingError),
        Popen(command, stdin=PIPE, stdout=PIPE, stderr=DEVNULL, env=environment) as builder,
    ):
        assert builder.stdin and builder.stdout
        builder.stdin.write(pickle.dumps(sys.path) + pickle.dumps(orders))
        builder.stdin.flush()
        while True:
            first, second = pickle.load(builder.stdout)
            if isinstance(second, Program):
                yield first, second
            elif isinstance(second, CompileError):
                raise second
            else:
                _report(first, second)


def build(orders: list[Order]) -> Iterator[tuple[str, Program]]:
    """Each order's name and program."""
    if not orders:
        return
    announce()
    waiting = {order.name: order for order in orders}
    try:
        if ours := [order for order in orders if order.kernel.is_ours]:
            for name, program in _from_builder(ours):
                if waiting.pop(name, None):
                    yield name, program
        # Also what the builder did not deliver, so that the cause is raised here.
        if waiting:
            from codec.kernels.compiler.workshop import compile_here

            yield from compile_here(list(waiting.values()), _report)
    finally:
        _report(0, 0)
    forget_old_versions()
