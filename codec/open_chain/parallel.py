"""Pieces of work, on several threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Result = TypeVar("Result")


class Team:
    """A stream's threads, which end when it is dropped."""

    def __init__(self, threads: int) -> None:
        self._helper_count = threads - 1
        self._pool = ThreadPoolExecutor(max(self._helper_count, 1))

    def map(self, work: Callable[[Piece], Result], pieces: Sequence[Piece]) -> list[Result]:
        """The caller works too, so it never waits for a helper that has not started."""
        waiting, results = deque(enumerate(pieces)), {}

        def take_pieces() -> None:
            while True:
                try:
                    number, piece = waiting.popleft()
                except IndexError:
                    return
                results[number] = work(piece)

        count = min(self._helper_count, len(pieces) - 1)
        helpers = [self._pool.submit(take_pieces) for _ in range(count)]
        take_pieces()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return [results[number] for number in range(len(pieces))]


ALONE = Team(1)


def one_ahead(work: Callable[[Piece], Result], pieces: Iterable[Piece]) -> Iterator[Result]:
    """Like `map`, but another thread works on the next piece while the caller uses a result."""
    pending: deque[Future[Result]] = deque()
    failure: Exception | None = None

    def until_failure() -> Iterator[Piece]:
        nonlocal failure
        try:
            yield from pieces
        except Exception as error:  # It must not overtake the results that came before it.
            failure = error

    with ThreadPoolExecutor(1) as worker:
        for piece in until_failure():
            pending.append(worker.submit(work, piece))
            if len(pending) > 1:
                yield pending.popleft().result()
        if pending:
            yield pending.pop().result()
    if failure:
        raise failure
