"""A stream of frames that also knows its format, its audio and what went wrong in reading it."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from itertools import islice
from typing import TypeVar

from bitstream.errors import DamageError, FormatError, SettingError
from bitstream.limits import MAX_PIXELS
from codec.frame import Frame
from codec.stream import Stream, again, is_recorded, under_way
from codec.video_format import Keeping
from pipelines.extras import Extras
from pipelines.fetching import Fetcher, Position, Relay
from pipelines.files import Source, name_of
from pipelines.notices import hushed, notices
from pipelines.overlap import read_ahead
from pipelines.tracks import Audio, Tracks

Item = TypeVar("Item")
Frames = Generator[Frame, None, None]
AUDIO_LAG_FRAMES = 120
"""How far past the last wanted frame a source is read for the audio that belongs to it."""


@dataclass
class Reading:
    """What a reader is asked for, and where it puts what it finds beside the frames."""

    name: str
    max_pixels: int
    audio: Audio | None = None
    strict: bool = False
    frame_count: int | None = None
    damage: list[str] = field(default_factory=list)
    extras: Extras | None = None
    keeps: Keeping = "basic"
    conversion: str = ""
    """How the samples were changed because they are not kept, if they were."""
    needs_pictures: bool = True
    """If not, a reader may spare itself the decoding, and give blank frames."""

    @classmethod
    def of(
        cls,
        source: Source,
        max_pixels: int = MAX_PIXELS,
        audio: bool = False,
        extras: bool = False,
        strict: bool = False,
        keeps: Keeping = "basic",
    ) -> Reading:
        sound, others = Audio() if audio else None, Extras() if extras else None
        return cls(name_of(source), max_pixels, sound, strict, extras=others, keeps=keeps)

    def afresh(self) -> Reading:
        """For a second reading of the frames alone."""
        return Reading(self.name, self.max_pixels, strict=self.strict, keeps=self.keeps)

    @property
    def beside(self) -> list[Tracks]:
        return tracks_beside(self.audio, self.extras)

    def report_damage(self, message: str) -> None:
        if self.strict:
            raise DamageError(message)
        self.damage.append(message)
        notices.warning("%s: %s", self.name, message)

    @contextmanager
    def naming_errors(self) -> Iterator[None]:
        try:
            yield
        except FormatError as error:
            raise type(error)(f"{self.name}: {error}") from error

    def name_errors(self, items: Iterator[Item]) -> Generator[Item, None, None]:
        with self.naming_errors():
            yield from items


Reopen = Callable[[Reading], Iterator[Frame]]


class VideoSource(Stream[Frame]):
    """The frames of a video, read once. The first is read on opening, so a bad file fails early."""

    def __init__(
        self,
        frames: Iterator[Frame],
        reading: Reading,
        *,
        ahead: bool = False,
        reopen: Reopen | None = None,
    ) -> None:
        self._frames = reading.name_errors(frames)
        if (first := next(self._frames, None)) is None:
            raise FormatError(f"{reading.name}: there are no frames to read")
        if ahead:
            self._frames = read_ahead(self._frames)
        self._position = position = Position()
        super().__init__(_starting_with([first], self._frames, position))
        self.format, self._reading, self._reopen = first.format, reading, reopen
        self.frame_count = reading.frame_count
        """What the file says or suggests, for progress bars. It can be wrong or None."""
        self.audio, self.extras = reading.audio, reading.extras
        self.damage = reading.damage
        """One line for each damage met so far."""
        if reopen:
            self._is_recorded, self._restart = True, partial(_second_reading, reopen, reading)
        for tracks in reading.beside:
            reread = reopen and partial(_for_tracks, reopen, reading, tracks is self.audio)
            tracks.fetch = Fetcher(reading.name, position, tracks.shift, reread)
        under_way.add(self)

    def __enter__(self) -> VideoSource:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._position.is_closed = True
        self._frames.close()

    def _after_fork(self) -> None:
        """One that is unread starts over, since the child shares its place in the file."""
        super()._after_fork()
        if self._reopen and not self._has_begun and not self._reading.beside:
            self._frames = self._items = _reopened(self._reopen, self._reading)
        else:
            self._frames = self._reading.name_errors(self._items)

    def exactly(self) -> VideoSource:
        """For a lossless coder, which must not be given what was converted unasked."""
        if self._reading.conversion:
            raise SettingError(
                f"{self._reading.name} is read by {self._reading.conversion}, which is not "
                "lossless: read it with exact=True"
            )
        return self

    def count_within(self, limit: int | None) -> int | None:
        """How many frames to expect from `first(limit)`, if that is known."""
        return min(filter(None, (self.frame_count, limit)), default=None)

    def first(self, count: int | None) -> Stream[Frame]:
        """At most `count` frames, with all else ending where they do. None gives them all."""
        return self if count is None else _Beginning(self._first(count), self, count)

    def _first(self, count: int) -> Iterator[Frame]:
        frame = None
        for frame in islice(self, count):
            yield frame
        beside = [each for each in tracks_beside(self.audio, self.extras) if each.tracks]
        if frame and beside and (following := next(self, None)):
            for tracks in beside:
                tracks.end_at(following.time)
            read_on_for_sound(self, self.audio)


class _Beginning(Stream[Frame]):
    def __init__(self, frames: Iterator[Frame], whole: VideoSource, count: int) -> None:
        super().__init__(frames)
        self._whole = whole
        self._is_recorded = is_recorded(whole)
        self._restart = lambda: (fresh := again(whole)) and islice(fresh, count)

    def exactly(self) -> Stream[Frame]:
        self._whole.exactly()
        return self


def keeping(exact: bool) -> Keeping:
    """What a reader keeps, by the argument `exact` of the Python functions."""
    return "exact" if exact else "basic"


def tracks_beside(audio: Audio | None, extras: Extras | None) -> list[Tracks]:
    return [tracks for tracks in (audio, extras and extras.subtitles) if tracks]


def frame_end(frame: Frame) -> Fraction:
    """When the video ends, if this is its last frame."""
    return frame.time + (frame.duration or 1 / frame.format.frame_rate)


def read_on_for_sound(frames: Iterator[Frame], audio: Audio | None) -> None:
    """A file may hold sound some way behind the frames that it goes with."""
    for _ in range(AUDIO_LAG_FRAMES):
        if audio is None or audio.has_reached_the_end() or next(frames, None) is None:
            return


def _starting_with(first: list[Frame], rest: Frames, position: Position) -> Iterator[Frame]:
    """Unlike itertools.chain, this lets go of the first frame."""
    position.time = first[0].time
    yield first.pop()
    for frame in rest:
        position.time = frame.time
        yield frame
    if not position.is_closed:
        position.time = math.inf


def _reopened(reopen: Reopen, reading: Reading) -> Frames:
    yield from reading.name_errors(reopen(reading))


def _second_reading(reopen: Reopen, reading: Reading) -> Frames:
    return read_ahead(hushed(_reopened(reopen, reading.afresh())))


def _for_tracks(reopen: Reopen, first: Reading, is_sound: bool, relay: Relay) -> Frames:
    """It asks for the kinds of track that the first did, or it might skip other packets."""
    reading, unwanted = replace(first.afresh(), needs_pictures=False), Relay(Tracks())
    reading.audio = first.audio and (relay if is_sound else unwanted)
    reading.extras = first.extras and Extras(unwanted if is_sound else relay)
    return hushed(_reopened(reopen, reading))
