"""Where the player's frames come from: a file that can be sought, or a pipe that may be live."""

import queue
import time
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from bitstream.errors import FormatError
from codec.decoding import labeller
from codec.frame import Frame
from codec.packet import Packet
from pipelines.files import open_input
from pipelines.live.soundtrack import Stretch, stretches_of
from pipelines.lqv.demuxer import Demuxer, Event, Loss
from pipelines.lqv.index import SyncPoint
from pipelines.lqv.reader import decode_events, events_from
from pipelines.overlap import Prefetch
from pipelines.source import Reading
from pipelines.tracks import Audio, TrackPacket

FRAMES_AHEAD = 8
PACKETS_AHEAD = 512
SOUND_PACKETS_AHEAD = 8192
LIVE_SPAN = 1.0
"""Seconds for which a stream must arrive at its own pace to count as live."""
LIVE_TOLERANCE = 0.15
SOUND_RUN_UP = Fraction(1, 2)
"""Seconds of sound that are decoded unheard after a seek, since packets build on earlier ones."""


class Shot(NamedTuple):
    frame: Frame
    packet: Packet | None
    """None for a frame that stands in for a lost one."""


def _shots(events: Iterable[Event], reading: Reading, threads: int) -> Generator[Shot]:
    packets: dict[int, Packet] = {}
    label = labeller()

    def noted() -> Iterator[Event]:
        for event in events:
            if isinstance(event, Packet):
                packets[event.pts] = label(event)
            yield event

    for frame in decode_events(noted(), reading, threads, inspect=True):
        yield Shot(frame, packets.pop(frame.pts, None))


class Recording:
    """An .lqv file. It is read through once, undecoded, so that a cut file can be sought too."""

    def __init__(self, path: Path, threads: int = 0) -> None:
        self.reading = Reading.of(path)
        self._path, self._threads, self._audio = path, threads, Audio()
        self._points: list[SyncPoint] = []
        self.times: list[int] = []
        """The pts of every frame, in order."""
        with path.open("rb") as file:
            demuxer = Demuxer(file, audio=self._audio)
            for event in self.reading.name_errors(iter(demuxer)):
                self._audio.discard()
                if isinstance(event, Loss):
                    self.times += event.times
                elif isinstance(event, Packet) and demuxer.group:
                    self.times.append(event.pts)
                    if event.key:
                        self._points.append(demuxer.group.point)
        if not (self.times and demuxer.group):
            raise FormatError(f"{path}: there are no frames to play")
        self.times.sort()
        self._time_base = demuxer.group.header.format.time_base

    @property
    def has_sound(self) -> bool:
        return bool(self._audio.tracks)

    def number_at(self, pts: Fraction | int) -> int:
        """The first frame that is not earlier than `pts`, or else the last."""
        return min(bisect_left(self.times, pts), len(self.times) - 1)

    def shots(self, pts: int | None = None) -> Generator[Shot]:
        """From the last key frame that is not later than `pts`."""
        with self._path.open("rb") as file:
            events: Iterable[Event] = Demuxer(file)
            if pts is not None and (point := self._point_before(pts)):
                events = events_from(file, point, self.reading)
            yield from self.reading.name_errors(_shots(events, self.reading, self._threads))

    def sound(self, pts: int) -> Generator[Stretch]:
        """The first track, from a little before `pts`. It is read apart from the pictures."""
        return stretches_of(self._audio.tracks[0], self._sound_packets(pts))

    def _sound_packets(self, pts: int) -> Iterator[TrackPacket]:
        audio, start = Audio(), pts * self._time_base - SOUND_RUN_UP
        audio.start_at(start)
        point = self._point_before(start / self._time_base)
        with self._path.open("rb") as file:
            file.seek(point.offset if point else 0)
            for _ in chain(Demuxer(file, start=point, audio=audio), [None]):
                yield from _first_track(audio)

    def _point_before(self, pts: Fraction | int) -> SyncPoint | None:
        """None for the file's start."""
        earlier = bisect_right(self._points, pts, key=lambda point: point.pts)
        return self._points[earlier - 1] if earlier > 1 else None


def _first_track(audio: Audio) -> Iterator[TrackPacket]:
    return (packet for packet in audio.take() if packet.track == 0)


class Broadcast:
    """A stream on a pipe, read well ahead to see how fast it comes."""

    def __init__(self, source: str) -> None:
        self.reading = Reading.of(source)
        self._source = source
        self._arrivals: deque[tuple[float, float]] = deque()
        self._live = (0.0, 0.0)
        self._audio = Audio()
        self._sound: queue.Queue[TrackPacket | None] = queue.Queue(SOUND_PACKETS_AHEAD)

    @property
    def has_sound(self) -> bool:
        """Known once the first frame has come."""
        return bool(self._audio.tracks)

    def shots(self) -> Generator[Shot]:
        events = Prefetch(self._events(), PACKETS_AHEAD)
        # With more threads, the decoder would wait for later frames to work on.
        yield from self.reading.name_errors(_shots(events, self.reading, threads=1))

    def sound(self, pts: int) -> Generator[Stretch]:
        """The first track, as it comes. A pipe has no way to `pts`."""
        return stretches_of(self._audio.tracks[0], iter(self._sound.get, None))

    def lag(self, frame: Frame) -> float:
        """Seconds by which `frame` is behind the newest of a live stream. Otherwise 0."""
        arrived, newest = self._live
        return newest - float(frame.time) if time.perf_counter() - arrived < LIVE_SPAN / 2 else 0.0

    def _events(self) -> Generator[Event]:
        with open_input(self._source) as file:
            for event in Demuxer(file, audio=self._audio):
                self._hand_over(_first_track(self._audio))
                if isinstance(event, Packet):
                    self.note_arrival(float(event.time))
                yield event
        self._hand_over([*_first_track(self._audio), None])

    def _hand_over(self, packets: Iterable[TrackPacket | None]) -> None:
        for packet in packets:
            with suppress(queue.Full):  # Nobody listens, and the pictures must not wait for that.
                self._sound.put_nowait(packet)

    def note_arrival(self, seconds: float) -> None:
        """The frame for this time of the stream has just come."""
        now, arrivals = time.perf_counter(), self._arrivals
        if arrivals and seconds < arrivals[-1][1]:  # A live encoder does not reorder frames.
            arrivals.clear()
        arrivals.append((now, seconds))
        while len(arrivals) > 1 and now - arrivals[1][0] > LIVE_SPAN:
            arrivals.popleft()
        waited, played = now - arrivals[0][0], seconds - arrivals[0][1]
        if waited > LIVE_SPAN and abs(played - waited) < LIVE_TOLERANCE * waited:
            self._live = (now, seconds)
