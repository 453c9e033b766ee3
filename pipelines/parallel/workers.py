"""What local processes and a cluster have in common."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from io import BufferedReader
from itertools import islice
from pathlib import Path
from typing import Any, Literal, Protocol, TypeVar

from bitstream.errors import LqvError

Tag = TypeVar("Tag")
Task = Callable[[Any], Any]
"""A function that can be pickled. It gets a file that was shared or lent."""


class Lent(Protocol):
    """A file of the client's, as a worker sees it."""

    def open(self, mode: Literal["rb"], /) -> BufferedReader: ...


class WorkerError(LqvError):
    """The process died or cannot do the work, as opposed to the task raising an error."""


class Workers:
    def slots(self) -> int:
        """How many tasks can run at once."""
        raise NotImplementedError

    def compile_kernels(self, of_chains: bool) -> None:
        """Spare the workers the compiling, if they are on this machine."""

    def share(self, samples: Path) -> Any:
        """What to give `submit` for samples that many tasks read."""
        raise NotImplementedError

    def lend(self, path: Path) -> Lent:
        """What to give `submit` for a file that one task reads as it goes."""
        return path

    def submit(self, task: Task, samples: Any) -> Future[Any]:
        raise NotImplementedError

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def close(self) -> None:
        """Give up unfinished tasks."""
        raise NotImplementedError

    def completed(self, work: Iterable[tuple[Tag, Task, Any]]) -> Iterator[tuple[Tag, Future[Any]]]:
        """Each task's tag and future as it ends. Reads ahead only enough to keep all slots busy."""
        work = iter(work)
        running: dict[Future[Any], Tag] = {}
        while True:
            for tag, task, samples in islice(work, max(0, self.slots() + 1 - len(running))):
                running[self.submit(task, samples)] = tag
            if not running:
                return
            # The timeout lets workers that have joined meanwhile be given work.
            for future in wait(running, timeout=2, return_when=FIRST_COMPLETED).done:
                yield running.pop(future), future
