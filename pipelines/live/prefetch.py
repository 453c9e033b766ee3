"""Working ahead of a reader that must never wait for long."""

import queue
import threading
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Prefetch(Generic[Item]):
    """Runs a generator on a thread, up to `depth` items ahead. Waiting for one can time out."""

    def __init__(self, items: Generator[Item], depth: int) -> None:
        self._queue: queue.Queue[Item | Exception] = queue.Queue(depth)
        self._abandoned = False
        self._thread = threading.Thread(target=self._fill, args=(items,), daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Item]:
        with suppress(StopIteration):
            while (item := self.take()) is not None:
                yield item

    def take(self, timeout: float | None = None) -> Item | None:
        """None if the time is up. Raises StopIteration at the end."""
        try:
            item = self._queue.get(timeout=timeout)
        except queue.Empty:
            return None
        if isinstance(item, Exception):
            self._queue.put(item)
            raise item
        return item

    def abandon(self, patience: float = 0) -> None:
        self._abandoned = True
        with suppress(queue.Empty):
            while True:
                self._queue.get_nowait()
        self._thread.join(patience)

    def _fill(self, items: Generator[Item]) -> None:
        try:
            with closing(items):
                for item in items:
                    if self._abandoned:
                        return
                    self._queue.put(item)
            self._queue.put(StopIteration())
        except Exception as error:
            self._queue.put(error)
