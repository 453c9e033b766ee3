"""The log by which lqv tells its user what it has changed or lost, and ways to quieten it."""

import logging
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
notices = logging.getLogger("lqv")
_is_hushed = ContextVar("is_hushed", default=False)
notices.addFilter(lambda _: not _is_hushed.get())


def hushed(items: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """The same items without their notices, which a first reading has given. No item is None."""
    with closing(items):
        while True:
            token = _is_hushed.set(True)
            try:
                item = next(items, None)
            finally:
                _is_hushed.reset(token)
            if item is None:
                return
            yield item


@contextmanager
def only_notices(is_wanted: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    notices.addFilter(is_wanted)
    try:
        yield
    finally:
        notices.removeFilter(is_wanted)


def name_losses(suffix: str, lost: list[str]) -> None:
    if lost:
        advice = "" if suffix == ".mkv" else "; .mkv can"
        notices.warning("%s cannot hold %s%s", suffix, " or ".join(lost), advice)
