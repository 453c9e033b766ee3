"""Lazy streams, joined to stages by `|`."""

from __future__ import annotations

import ctypes
import os
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, Generic, TypeVar
from weakref import WeakSet

from bitstream.errors import SettingError

Item = TypeVar("Item")
Result = TypeVar("Result")


class Stream(Generic[Item]):
    """An iterator that `|` feeds into a stage or any generator function. It is read once."""

    _has_begun = False
    _is_recorded = False
    _restart: Callable[[], Iterable[Item] | None] | None = None

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = iter(items)
        if is_recorded(items):
            self._is_recorded, self._restart = True, partial(again, items)
        self._may_have_threads = not _is_sequence(items)

    def __iter__(self) -> Iterator[Item]:
        return self

    def __next__(self) -> Item:
        if not self._has_begun:
            self._has_begun = True
            if self._may_have_threads:
                under_way.add(self)
        try:
            return next(self._items)
        except StopIteration:
            under_way.discard(self)
            raise

    def __or__(self, stage: Callable[[Iterable[Item]], Iterable[Result]]) -> Stream[Result]:
        return Stream(fed(stage, self))

    def _after_fork(self) -> None:
        """The child has none of the threads that made the items, and would wait for them."""
        # Even freeing them would, so they get a reference that outlasts the interpreter.
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(self._items))
        self._items = iter(_refuse_child, None)


class Recorded(Stream[Item]):
    """Items that exist already. `restart` gives them afresh, if it can."""

    def __init__(
        self, items: Iterable[Item], restart: Callable[[], Iterable[Item] | None] | None = None
    ) -> None:
        super().__init__(items)
        self._is_recorded, self._restart = True, restart or self._restart


def is_recorded(items: Iterable[Any]) -> bool:
    """Whether no item has to be waited for, so that a coder with low delay may take a few ahead."""
    return items._is_recorded if isinstance(items, Stream) else _is_sequence(items)


def again(items: Iterable[Item]) -> Iterator[Item] | None:
    """A second, independent reading. None for a pipe, a camera, a generator or a begun stream."""
    if not isinstance(items, Stream):
        return Stream(items) if _is_sequence(items) else None
    fresh = items._restart() if items._restart and not items._has_begun else None
    return None if fresh is None else iter(fresh)


def derived(
    step: Callable[[Iterable[Item]], Iterable[Result]], items: Iterable[Item]
) -> Iterable[Result]:
    """`step(items)`, recorded if they are. The step must give the same whenever it is run."""

    def restart() -> Iterable[Result] | None:
        return None if (fresh := again(items)) is None else step(fresh)

    return Recorded(step(items), restart) if is_recorded(items) else step(items)


def fed(
    stage: Callable[[Iterable[Item]], Iterable[Result]], items: Iterable[Item]
) -> Iterable[Result]:
    """`stage(items)`. A filter keeps them recorded; a function of the user's may wait or count."""
    return derived(stage, items) if getattr(stage, "role", "") == "filter" else stage(items)


def _is_sequence(items: object) -> bool:
    has_places = hasattr(items, "__len__") and hasattr(items, "__getitem__")
    return has_places and not isinstance(items, Iterator)


def _refuse_child() -> Any:
    raise SettingError(
        "this stream was begun before the process forked, and only the parent can read on: "
        "open it in the child, or use open_lqv"
    )


def _leave_to_the_parent() -> None:
    for stream in list(under_way):
        stream._after_fork()
    under_way.clear()


under_way: WeakSet[Stream[Any]] = WeakSet()
"""The streams that a forked child cannot carry on with."""

if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_the_parent)
