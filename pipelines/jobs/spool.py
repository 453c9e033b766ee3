"""A piece's frames in a file, from which a worker takes them one at a time."""

import pickle
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from fractions import Fraction
from itertools import islice
from pathlib import Path
from zlib import crc32

import numpy as np

from codec.frame import Frame
from codec.stream import Recorded
from pipelines.jobs.work_folder import naming_failures
from pipelines.overlap import Behind
from pipelines.parallel.workers import Lent


@dataclass(frozen=True)
class Outline:
    """All that is known of a piece without its frames."""

    number: int
    start: Fraction
    end: Fraction | None
    """In seconds: when it begins, and when the next piece does."""
    frames: int
    checksum: int
    """Of the frames' times and samples."""

    @property
    def margin(self) -> int:
        """How many frames of the piece before open the spool. One of the next piece ends it."""
        return int(self.number > 0)


class Spooler:
    """Takes a piece's frames, and one to either side for VMAF. Without a path it only outlines.

    It works on a thread of its own, since all the workers wait for the one that finds the cuts.
    """

    def __init__(self, number: int, start: Fraction, path: Path | None) -> None:
        self._number, self._start, self._count, self._checksum = number, start, 0, 0
        self._path, self._stack = path, ExitStack()
        self._file = self._stack.enter_context(path.open("wb")) if path else None
        self._behind = self._stack.enter_context(Behind(self._write))

    def add(self, frame: Frame, is_margin: bool = False) -> None:
        self._count += not is_margin
        self._behind.put(frame)

    def finish(self, after: Frame | None) -> Outline:
        if after:
            self.add(after, is_margin=True)
        self.close()
        end = after.time if after else None
        return Outline(self._number, self._start, end, self._count, self._checksum)

    def close(self) -> None:
        with naming_failures(str(self._path)):
            self._stack.close()

    def _write(self, frame: Frame) -> None:
        self._checksum = crc32(str(frame.pts).encode(), self._checksum)
        for plane in frame.planes:
            self._checksum = crc32(np.ascontiguousarray(plane).data, self._checksum)
        if self._file:
            with naming_failures(self._file.name):
                pickle.dump(frame, self._file, pickle.HIGHEST_PROTOCOL)


def spooled_frames(spool: Lent) -> Iterator[Frame]:
    """With the margins."""
    with spool.open("rb") as file:
        while file.peek(1):
            yield pickle.load(file)


def own_frames(spool: Lent, outline: Outline) -> Recorded[Frame]:
    def frames() -> Iterable[Frame]:
        return islice(spooled_frames(spool), outline.margin, outline.margin + outline.frames)

    return Recorded(frames(), frames)
