"""Lazy streams, joined to stages by `|`."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


class Stream(Generic[Item]):
    """An iterator that `|` feeds into a stage or any generator function. It is read once."""

    def __init__(self, items: Iterable[Item]) -> None:
        self._items = iter(items)

    def __iter__(self) -> Iterator[Item]:
        return self

    def __next__(self) -> Item:
        return next(self._items)

    def __or__(self, stage: Callable[[Iterable[Item]], Iterable[Result]]) -> Stream[Result]:
        return Stream(stage(self))


class Recorded(Stream[Item]):
    """Items that exist already. A coder with low delay may take a few ahead, which is quicker."""
