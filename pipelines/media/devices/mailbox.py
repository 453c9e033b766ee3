"""Handing items to another thread that only ever wants the newest."""

import threading
from collections.abc import Generator
from contextlib import closing
from typing import Generic, TypeVar

Item = TypeVar("Item")
CLOSING_TIME = 2.0
"""Seconds to wait for a source to let go. A camera that was pulled out can block for longer."""


class Mailbox(Generic[Item]):
    """Holds one item. A new one replaces any that has not been taken."""

    def __init__(self) -> None:
        self._changed = threading.Condition()
        self._item: Item | None = None
        self._error: Exception | None = None
        self.closed = False
        self.replaced = 0

    def put(self, item: Item) -> None:
        with self._changed:
            self.replaced += self._item is not None
            self._item = item
            self._changed.notify_all()

    def close(self, error: Exception | None = None) -> None:
        """No more will come. `error` is raised to the taker after the last item."""
        with self._changed:
            self.closed, self._error = True, self._error or error
            self._changed.notify_all()

    def take(self, timeout: float | None = None) -> Item | None:
        """The item, or None once the time is up or the mailbox is closed and empty."""
        with self._changed:
            self._changed.wait_for(lambda: self._item is not None or self.closed, timeout)
            item, self._item = self._item, None
            if item is None and self._error:
                raise self._error
            return item


class Feed(Mailbox[Item]):
    """A mailbox that a thread of its own fills from a generator, and closes at its end."""

    def __init__(self, items: Generator[Item]) -> None:
        super().__init__()
        self._thread = threading.Thread(target=self._fill, args=(items,), daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self.close()
        self._thread.join(CLOSING_TIME)

    def _fill(self, items: Generator[Item]) -> None:
        try:
            with closing(items):
                for item in items:
                    if self.closed:
                        break
                    self.put(item)
        except Exception as error:
            self.close(error)
        self.close()


def newest(items: Generator[Item]) -> Generator[Item]:
    """`items`, without those that a newer one overtook before they were asked for.

    The first is made on the caller's thread: macOS lets only the main thread open a camera.
    """
    if (first := next(items, None)) is None:
        return
    feed = Feed(items)
    try:
        yield first
        yield from iter(feed.take, None)
    finally:
        feed.stop()
