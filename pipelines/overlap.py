"""Working ahead of a reader or behind a writer, each on a thread with a short queue."""

from __future__ import annotations

import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing, suppress
from queue import Empty, Queue
from typing import Generic, TypeVar

Item = TypeVar("Item")
DEPTH = 3


class Prefetch(Generic[Item]):
    """Runs a generator on a thread, up to `depth` items ahead, and closes it. No item is None."""

    def __init__(self, items: Generator[Item, None, None], depth: int) -> None:
        self._queue: Queue[Item | BaseException] = Queue(depth)
        self._is_abandoned = False
        # A daemon, because it may be waiting on a pipe that never delivers.
        self._thread = threading.Thread(None, self._fill, "lqv-read", [items], daemon=True)
        self._thread.start()

    def __iter__(self) -> Iterator[Item]:
        with suppress(StopIteration):
            while (item := self.take()) is not None:
                yield item

    def take(self, timeout: float | None = None) -> Item | None:
        """None if the time is up. Raises StopIteration at the end."""
        try:
            item = self._queue.get(timeout=timeout)
        except Empty:
            return None
        if isinstance(item, BaseException):
            self._queue.put(item)
            raise item
        return item

    def abandon(self, patience: float = 0) -> None:
        """Stop it, and wait so many seconds for the generator to be closed."""
        self._is_abandoned = True
        with suppress(Empty):
            while True:
                self._queue.get_nowait()
        if self._thread is not threading.current_thread():  # Any thread may collect a reader.
            self._thread.join(patience)

    def _fill(self, items: Generator[Item, None, None]) -> None:
        try:
            with closing(items):
                for item in items:
                    self._queue.put(item)
                    if self._is_abandoned:
                        return
            self._queue.put(StopIteration())
        except BaseException as error:
            self._queue.put(error)


def read_ahead(items: Generator[Item, None, None]) -> Generator[Item, None, None]:
    """The same items, made on another thread, which also closes `items`."""
    ahead = Prefetch(items, DEPTH)
    try:
        yield from ahead
    finally:
        ahead.abandon(patience=0.5)


class Behind(Generic[Item]):
    """Runs `action` on each item, in order, on another thread. Its errors surface in the caller."""

    def __init__(self, action: Callable[[Item], object]) -> None:
        self._action = action
        self._pool = ThreadPoolExecutor(1, "lqv-behind")
        self._pending: deque[Future[object]] = deque()

    def __enter__(self) -> Behind[Item]:
        return self

    def __exit__(self, error_type: type[BaseException] | None, *_: object) -> None:
        self._pool.shutdown()
        while error_type is None and self._pending:
            self._pending.popleft().result()

    def put(self, item: Item) -> None:
        self._pending.append(self._pool.submit(self._action, item))
        while self._pending and (len(self._pending) > DEPTH or self._pending[0].done()):
            self._pending.popleft().result()
