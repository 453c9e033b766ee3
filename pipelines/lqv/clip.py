"""An .lqv file as a sequence of frames."""

from __future__ import annotations

import operator
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any, SupportsIndex, overload

import numpy as np

from bitstream.errors import DamageError
from bitstream.limits import MAX_PIXELS
from codec.frame import Frame
from codec.packet import Packet
from pipelines.excerpt import leeway, seconds
from pipelines.files import Source
from pipelines.lqv.demuxer import Demuxer, Loss
from pipelines.lqv.index import Index, SyncPoint, read_index
from pipelines.lqv.random_access import RandomAccess
from pipelines.lqv.reader import decode_events, events_from
from pipelines.lqv.shared_file import SharedFile
from pipelines.source import Frames, Reading, keeping


def open_lqv(
    path: Source,
    *,
    threads: int = 0,
    inspect: bool = False,
    strict: bool = False,
    exact: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> LqvFile:
    """Open an .lqv file, or its bytes, for `len` and for indexing by numbers, slices and lists.

    With `exact`, RGB, 4:2:2, alpha and deep samples are not converted.
    """
    file = SharedFile(path)
    reading = Reading(file.name, max_pixels, strict=strict, keeps=keeping(exact))
    try:
        return LqvFile(file, reading, threads, inspect)
    except BaseException:
        file.close()
        raise


class LqvFile:
    """Frames by number. It can be shared by threads, inherited by a fork, and pickled."""

    def __init__(self, file: SharedFile, reading: Reading, threads: int, inspect: bool) -> None:
        self._file, self._reading = file, reading
        self._threads, self._inspect = threads, inspect
        index = read_index(file.reader())
        self._points, self._length = index if index and index.points else self._scan()
        self.format = next(self._timed_events(self._points[0])).header.format.within(reading.keeps)
        self.damage = reading.damage
        """One line for each damage met so far."""
        decode_from = partial(_decode_from, file, reading, threads, inspect)
        self._access = RandomAccess(reading.name, self._points, decode_from)

    def __reduce__(self) -> tuple[Any, ...]:
        reading = replace(self._reading, damage=[])
        return LqvFile, (self._file, reading, self._threads, self._inspect)

    def __repr__(self) -> str:
        size = f"{self.format.width}x{self.format.height}"
        return f"<LqvFile: {self._reading.name}, {len(self)} frames of {size}>"

    def __enter__(self) -> LqvFile:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Frame]:
        return (self._copies([number], keep=False)[0] for number in range(len(self)))

    @overload
    def __getitem__(self, key: slice | Iterable[SupportsIndex]) -> list[Frame]: ...
    @overload
    def __getitem__(self, key: SupportsIndex) -> Frame: ...
    def __getitem__(self, key: Any) -> Frame | list[Frame]:
        if isinstance(key, slice):
            return self._copies(list(range(len(self))[key]))
        key = key.tolist() if hasattr(key, "tolist") else key  # An array or a tensor.
        if isinstance(key, str) or not isinstance(key, Iterable):
            return self._copies([self._number(key)])[0]
        key = list(key)
        if any(isinstance(each, bool | np.bool_) for each in key):
            raise TypeError("frames are chosen by number: turn a mask into numpy.flatnonzero(mask)")
        return self._copies([self._number(each) for each in key])

    def index_at(self, time: Fraction | float) -> int:
        """The number of the frame that is on screen `time` seconds after the first."""
        self._access.check_open()
        first, wanted = self._points[0].pts, seconds(max(time, 0))
        pts = first + (wanted + leeway(wanted, self.format, first)) / self.format.time_base
        place = bisect_right(self._points, pts, key=operator.attrgetter("pts")) - 1
        point, shown = self._points[place], 0
        for event in self._timed_events(point):
            times = event.times if isinstance(event, Loss) else [event.pts]
            if isinstance(event, Packet) and event.key and event.pts > pts:
                break
            shown += sum(time <= pts for time in times)
        return min(point.number + max(shown, 1), len(self)) - 1

    def close(self) -> None:
        self._access.close()
        self._file.close()

    def _number(self, key: Any) -> int:
        if not hasattr(key, "__index__"):
            hint = "; index_at(seconds) finds one by its time" if isinstance(key, float) else ""
            raise TypeError(f"a frame is chosen by a whole number, not {key!r}{hint}")
        if not -len(self) <= (number := operator.index(key)) < len(self):
            raise IndexError(f"there is no frame {number} in a file of {len(self)}")
        return number % len(self)

    def _copies(self, numbers: list[int], keep: bool = True) -> list[Frame]:
        """Frames that are the caller's own to write to."""
        copies = []
        for number, frame in zip(numbers, self._access.frames(numbers, keep), strict=True):
            if frame is None:
                raise DamageError(f"{self._reading.name}: frame {number} is lost")
            planes = tuple(plane.copy() for plane in frame.planes)
            blocks = None if frame.blocks is None else frame.blocks.copy()
            copies.append(replace(frame, planes=planes, blocks=blocks))
        return copies

    def _timed_events(self, point: SyncPoint) -> Iterator[Packet | Loss]:
        events = self._reading.name_errors(events_from(self._file.reader(), point, self._reading))
        return (event for event in events if not isinstance(event, str))

    def _scan(self) -> Index:
        """Make the index by reading the whole file, without decoding it."""
        demuxer = Demuxer(self._file.reader(), max_pixels=self._reading.max_pixels)
        points: list[SyncPoint] = []
        count = 0
        for event in self._reading.name_errors(iter(demuxer)):
            if isinstance(event, Loss):
                if event.times and not points:
                    points.append(SyncPoint(0, 0, event.times[0]))
                count += len(event.times)
            elif isinstance(event, Packet):
                if event.key and demuxer.group:
                    points.append(demuxer.group.point._replace(number=count))
                count += 1
        if not count:
            raise DamageError(f"{self._reading.name}: the file has no whole frame")
        return Index(points, count)


def _decode_from(
    file: SharedFile, reading: Reading, threads: int, inspect: bool, point: SyncPoint
) -> Frames:
    """As a method it would form a cycle, which keeps a dropped file and its decoders alive."""
    events = events_from(file.reader(), point, reading)
    return reading.name_errors(decode_events(events, reading, threads, inspect))
