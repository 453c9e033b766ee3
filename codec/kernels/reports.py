"""What a compiled kernel tells Python as it runs: what it prints, and that it has failed.

The kernel calls `lqv_report` with a pickled `Report` and its values as machine words. A kernel
owns nothing that must be released, so it leaves after a failure by C's `longjmp`, to the landing
that its entry has set. No function pays for that by testing the result of a call.

With NUMBA_BOUNDSCHECK=1 they do test it, and each caller reports its line for the traceback.
"""

import ast
import ctypes
import pickle
import sys
import threading
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

from codec.kernels.memory import aligned_zeros
from codec.kernels.places import Place
from codec.kernels.printable import Reader
from codec.kernels.spans import out_of_bounds

LANDING_SIZE = 1024
"""In bytes: more than the `jmp_buf` of any system."""


class Report(NamedTuple):
    handle: Callable[..., None]
    """Is given the place and the values."""
    place: Place
    readers: tuple[Reader, ...]
    leaves: bool


class _Thread(threading.local):
    def __init__(self) -> None:
        self._room = aligned_zeros(LANDING_SIZE, "u1")
        self.landing = self._room.ctypes.data
        self.failure: BaseException | None = None
        self.places: list[Place] = []
        """Of the failure, and then of the calls that led to it."""


this_thread = _Thread()


def printed(template: str, stream: str, flush: bool, place: Place, *values: Any) -> None:
    # In one piece, so that the lines of several threads do not mix.
    print(template.format(*values), end="", file=getattr(sys, stream), flush=flush)


def raised(kind: type[BaseException], template: str, place: Place, *values: Any) -> None:
    this_thread.failure = kind(f"{place}: {template.format(*values) or place.text}")
    this_thread.places.append(place)


def overran(itemsize: int, count: int, place: Place, index: int, *addresses: int) -> None:
    position, start, end = addresses
    error = out_of_bounds(index, (position - start) // itemsize, (end - start) // itemsize, count)
    raised(IndexError, str(error), place)


def passed_on(place: Place) -> None:
    this_thread.places.append(place)


class _NumbasException(ctypes.Structure):
    _fields_ = (("pickled", ctypes.c_void_p), ("size", ctypes.c_int32))


def ended(place: Place, exception: int) -> None:
    """A failure has come up to the entry. If none was reported, it is one of Numba's own."""
    if not this_thread.failure:
        found = _NumbasException.from_address(exception)
        kind, arguments, _ = pickle.loads(ctypes.string_at(found.pickled, found.size))
        this_thread.failure = kind(*arguments)


@cache
def _report_at(address: int, size: int) -> Report:
    report: Report = pickle.loads(ctypes.string_at(address, size))
    return report


@ctypes.CFUNCTYPE(ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64, ctypes.POINTER(ctypes.c_int64))
def receive(address: int, size: int, words: Any) -> Any:
    """`lqv_report`. Returns the landing if the kernel is to leave."""
    try:
        report, unread = _report_at(address, size), iter(words)
        report.handle(report.place, *(read(unread) for read in report.readers))
        return this_thread.landing if report.leaves else None
    except BaseException as error:  # A closed pipe or Ctrl-C, which ctypes would swallow.
        this_thread.failure = error
        return this_thread.landing


def _raising_at(place: Place, error: BaseException) -> BaseException:
    """The error with one more entry in its traceback. Only running code can make one."""
    span: Any = {
        "lineno": place.line,
        "end_lineno": place.line,
        "col_offset": -1,
        "end_col_offset": -1,
    }
    statement = ast.Raise(ast.Name("error", ast.Load(), **span), **span)
    code = compile(ast.Module([statement], []), place.file, "exec")
    try:
        exec(code.replace(co_name=place.routine.rpartition(".")[2]), {"error": error})
    except BaseException:
        assert error.__traceback__
        error.__traceback__ = error.__traceback__.tb_next  # without this function
    return error


def take_failure() -> BaseException:
    """That of the kernel which this thread has just left, with the kernels' lines in it."""
    error, places = this_thread.failure, this_thread.places
    this_thread.failure, this_thread.places = None, []
    assert error
    for place in places:
        error = _raising_at(place, error)
    return error
