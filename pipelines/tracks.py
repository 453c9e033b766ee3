"""Coded sound and subtitles on their way from a reader to a writer, beside the frames."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from fractions import Fraction

Time = Fraction | float
"""Seconds. A float only where it is infinite."""
Span = tuple[Fraction, Fraction]
"""A start and a duration."""
PREROLL = Fraction(2, 25)
"""Sound that is kept from before a cut, since a decoder needs it for what follows."""


@dataclass(frozen=True)
class Track:
    codec: str
    time_base: Fraction
    description: bytes = field(repr=False)
    """A Matroska file with this track and no packets: all that a muxer or decoder must know."""


@dataclass(frozen=True)
class TrackPacket:
    track: int
    pts: int
    duration: int
    data: bytes = field(repr=False)
    trim: tuple[int, int] = (0, 0)
    """Samples to leave out at the start and at the end, such as an encoder's padding."""


class Tracks:
    """Tracks of one kind. Reading frames fills it; hand it to the writer, which empties it.

    Packets go in on the source's clock. They come out cut and moved as the frames were.
    """

    def __init__(self) -> None:
        self.tracks: list[Track] = []
        self._is_wanted = True
        self._queues: list[deque[TrackPacket]] = []
        self._reached: list[Fraction | None] = []
        self._start: Time = -math.inf
        self._end: Time = math.inf
        """The start is on the source's clock, and the end on the moved one."""
        self._moves: list[tuple[Time, Fraction]] = [(-math.inf, Fraction(0))]
        self._lock = threading.Lock()
        self._offered = self._accepted = 0
        self.fetch: Callable[[Tracks, Time], None] | None = None
        """Asked for the packets before a time, in case nobody is reading the frames."""

    def add_track(self, track: Track) -> None:
        if not self._is_wanted:
            return
        self._queues.append(deque())
        self._reached.append(None)
        self.tracks.append(track)

    def remove_tracks(self) -> None:
        """Tracks and packets that come afterwards are ignored."""
        self._is_wanted = False
        self.tracks.clear()
        self.discard()

    def put(self, packet: TrackPacket) -> None:
        self._offered += 1
        self.put_numbered(self._offered, packet)

    def put_numbered(self, number: int, packet: TrackPacket) -> None:
        """Two readers of one source may both bring a packet. The first to come counts."""
        with self._lock:
            if number <= self._accepted or packet.track >= len(self.tracks):
                return
            self._accepted = number
            end = (packet.pts + packet.duration) * self.tracks[packet.track].time_base
            self._reached[packet.track] = end
            if end >= self._start - PREROLL:
                self._queues[packet.track].append(packet)

    @property
    def shift(self) -> Fraction:
        """By how much the newest packets are moved."""
        return self._moves[-1][1]

    def start_at(self, time: Fraction) -> None:
        self._start = max(self._start, time - self.shift)

    def end_at(self, time: Fraction) -> None:
        self._end = min(self._end, time)

    def move(self, by: Fraction, since: Time = -math.inf) -> None:
        """Make everything later, or only what lies after `since`."""
        moved = self.shift
        if since == -math.inf:
            self._moves = [(start, earlier + by) for start, earlier in self._moves]
            self._end += by
        else:
            self._moves.append((since - moved, moved + by))

    def has_reached_the_end(self) -> bool:
        return all(time is not None and self._moved(time) >= self._end for time in self._reached)

    def times_at_hand(self) -> list[Fraction]:
        """When each packet that has not been taken starts."""
        return [
            self._moved(packet.pts * track.time_base)
            for track, queue in zip(self.tracks, self._queues, strict=False)
            for packet in queue.copy()
        ]

    def discard(self) -> None:
        """Throw away the packets at hand, so that they do not pile up."""
        for queue in self._queues:
            queue.clear()

    def take(self, before: Time = math.inf) -> Iterator[TrackPacket]:
        """Remove and give the packets at hand that start before a time."""
        if self.fetch and self.tracks:
            self.fetch(self, before)
        for track, queue in zip(self.tracks, self._queues, strict=False):
            tick = track.time_base
            while queue and self._moved(queue[0].pts * tick) < before:
                packet = queue.popleft()
                if span := self.place(packet.pts * tick, packet.duration * tick):
                    pts, duration = (round(time / tick) for time in span)
                    yield replace(packet, pts=pts, duration=duration)

    def place(self, start: Fraction, duration: Fraction) -> Span | None:
        """Where a stretch of the source comes to lie, if any of it is left."""
        end = start + duration
        if start < self._start and end <= self._start:
            return None
        start = Fraction(max(start, self._start))
        return self._up_to_the_end(start, end - start)

    def _up_to_the_end(self, start: Fraction, duration: Fraction) -> Span | None:
        start = self._moved(start)
        return (start, Fraction(min(duration, self._end - start))) if start < self._end else None

    def _moved(self, time: Fraction) -> Fraction:
        return time + next(by for since, by in reversed(self._moves) if time >= since)


class Audio(Tracks):
    def place(self, start: Fraction, duration: Fraction) -> Span | None:
        """A packet cannot begin later than it does. The writer hides what precedes the cut."""
        is_cut = start + duration <= self._start - PREROLL
        return None if is_cut else self._up_to_the_end(start, duration)
