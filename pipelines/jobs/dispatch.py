"""One pass over a video: each piece goes to a worker, unless its result has been kept."""

import math
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import closing
from dataclasses import dataclass

from bitstream.errors import LqvError
from codec.frame import Frame
from pipelines.jobs.resuming import START_OVER, Work
from pipelines.jobs.spool import Outline, Spooler
from pipelines.jobs.work_folder import Result
from pipelines.parallel.workers import Task, Workers
from pipelines.tracks import Time

GLANCE = 0.2
"""Seconds between looks at whether to stop, and at how many workers there are."""


@dataclass
class Dispatch:
    workers: Workers
    work: Work
    aim: str
    """What sets this pass apart from others of the same encode."""
    task_for: Callable[[Outline], Task]
    """The task gets the piece's spool, and gives a Result."""
    check: Callable[[], None]
    """Raises KeyboardInterrupt if the pass is to stop."""

    def __post_init__(self) -> None:
        self.earlier_seconds = 0.0
        """How long earlier runs took over the results that they kept."""
        self._started = time.perf_counter()
        self._running: dict[Future[Result], Outline] = {}
        self._waiting: deque[Outline] = deque()
        """All whose result has not been given yet, in order."""

    def results(self, frames: Iterable[tuple[int, Frame]], lag: Time = 0) -> Iterator[Result]:
        """In order, and each only once the frames have been read for `lag` seconds beyond it.

        After a KeyboardInterrupt it first gives those that are ready.
        """
        try:
            for outline, is_kept in self._outlines(frames):
                if not is_kept:
                    spool = self.workers.lend(self.work.folder.spool(outline.number))
                    self._running[self.workers.submit(self.task_for(outline), spool)] = outline
                self._waiting.append(outline)
                # One piece more than the workers can take is at hand for the first to finish.
                while len(self._running) > self.workers.slots():
                    self._collect(GLANCE)
                yield from self._ready(math.inf if outline.end is None else outline.end - lag)
            while self._running:
                self._collect(GLANCE)
                yield from self._ready(math.inf)
        except KeyboardInterrupt:
            yield from self._ready(math.inf)
            raise

    def _outlines(self, numbered: Iterable[tuple[int, Frame]]) -> Iterator[tuple[Outline, bool]]:
        """Each with whether its result is kept. If not, its frames are in its spool."""
        numbered = iter(numbered)
        last, following = None, next(numbered, None)
        while following:
            number, first = following
            kept = self.work.folder.get(self._name(number))
            path = None if kept else self.work.folder.spool(number)
            with closing(Spooler(number, first.time, path)) as spooler:
                if last:
                    spooler.add(last, is_margin=True)
                while following and following[0] == number:
                    self._collect(0)
                    spooler.add(last := following[1])
                    following = next(numbered, None)
                outline = spooler.finish(following[1] if following else None)
            if kept and kept.note["source"] != outline.checksum:
                raise LqvError(f"cannot resume: the input's pictures have changed; {START_OVER}")
            if kept:
                self.earlier_seconds = max(self.earlier_seconds, kept.note["seconds"])
            yield outline, kept is not None

    def _collect(self, seconds: float) -> None:
        """Keep what ends within so long. A failure is raised after the successes are safe."""
        ended = wait(self._running, seconds, FIRST_COMPLETED).done
        failed = {future for future in ended if future.cancelled() or future.exception()}
        for future in ended - failed:
            self._keep(future)
        self.check()
        for future in failed:
            self.workers.result(future)

    def _keep(self, future: Future[Result]) -> None:
        outline, (note, data), folder = self._running[future], future.result(), self.work.folder
        seconds = self.earlier_seconds + time.perf_counter() - self._started
        note |= {"source": outline.checksum, "seconds": seconds}
        folder.keep(self._name(outline.number), Result(note, data))
        del self._running[future]
        folder.remove(folder.spool(outline.number).name)

    def _ready(self, until: Time) -> Iterator[Result]:
        while self._waiting and self._waiting[0] not in self._running.values():
            if (end := self._waiting[0].end) is not None and end > until:
                return
            name, folder = self._name(self._waiting[0].number), self.work.folder
            if (result := folder.get(name)) is None:
                raise LqvError(f"{folder.path / name} was removed or damaged during the encode")
            self._waiting.popleft()
            if self.work.recipe is None:
                folder.remove(name)
            yield result

    def _name(self, number: int) -> str:
        return f"{self.work.name_for(self.aim)}-{number:06d}.piece"
