"""Short runs of frames from all over a clip, taken in one pass and kept in temporary files."""

import pickle
from collections.abc import Iterable, Iterator
from tempfile import TemporaryFile

from codec.frame import Frame

RUN = 49
"""Frames: a key frame and three pyramids."""
TYPICAL = slice(9, 41)
"""A run's first frames follow a key frame that the real encode lacks. Its last lack a future."""
FEWEST_RUNS, MOST_RUNS = 5, 20
SHARE = 1 / 4


class _Run:
    def __init__(self) -> None:
        self.file = TemporaryFile(prefix="lqv-")  # noqa: SIM115
        self.count = 0

    def add(self, frame: Frame) -> None:
        pickle.dump(frame, self.file)
        self.count += 1

    def frames(self) -> Iterator[Frame]:
        self.file.seek(0)
        for _ in range(self.count):
            yield pickle.load(self.file)


class Samples:
    """A short clip is its own only sample."""

    def __init__(self) -> None:
        self._runs: list[_Run] = []
        self._is_whole = True

    def take_from(self, frames: Iterable[Frame]) -> None:
        """The length is not known ahead, so whenever too many runs are kept, half are dropped."""
        stride, length = 1, 0
        for length, frame in enumerate(frames, 1):
            number, place = divmod(length - 1, RUN)
            if not place and not number % stride:
                if len(self._runs) == MOST_RUNS:
                    self._keep(self._runs[::2])
                    stride *= 2
                self._runs.append(_Run())
            if not number % stride:
                self._runs[-1].add(frame)
        if length > (FEWEST_RUNS + 1) * RUN:
            full = [run for run in self._runs if run.count == RUN]
            count = min(max(round(SHARE * length / RUN), FEWEST_RUNS), len(full))
            self._keep([full[(2 * i + 1) * len(full) // (2 * count)] for i in range(count)])
            self._is_whole = False

    @property
    def frame_count(self) -> int:
        return sum(run.count for run in self._runs)

    def clips(self) -> Iterator[Iterator[Frame]]:
        if self._is_whole:
            yield (frame for run in self._runs for frame in run.frames())
        else:
            yield from (run.frames() for run in self._runs)

    def typical(self, scores: list[float]) -> list[float]:
        """Those of one clip's scores that stand for the video."""
        return scores if self._is_whole else scores[TYPICAL]

    def close(self) -> None:
        self._keep([])

    def _keep(self, runs: list[_Run]) -> None:
        for run in self._runs:
            if run not in runs:
                run.file.close()
        self._runs = runs
