"""Making frames of one format, with rising times, from pictures that may have neither."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import av

from bitstream.limits import check_picture_size
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.media.carried.broadcast_clock import BROADCAST_TICK
from pipelines.media.pictures.conversion import Importer
from pipelines.media.pictures.fitting import Fitter, has_shape_of
from pipelines.media.reading.clock import Clock
from pipelines.media.reading.exactness import check_later
from pipelines.notices import notices
from pipelines.source import Reading


class Decoded(NamedTuple):
    picture: av.VideoFrame
    format: VideoFormat
    """The picture's own, after any cropping."""
    corner: tuple[int, int] | None
    """Where the part that is shown begins, if it is not the whole."""
    duration: int
    """As stated, in ticks, or 0."""


class Framer:
    """All frames get `format`, but for their pixel aspect unless the size `is_given`."""

    def __init__(
        self, format: VideoFormat, first: Decoded, reading: Reading, is_timed: bool, is_given: bool
    ) -> None:
        self._format, self._first, self._reading = format, first.format, reading
        self._clock = Clock(float(1 / format.time_base), 1, format.time_base == BROADCAST_TICK)
        self._is_timed, self._is_given = is_timed and first.picture.pts is not None, is_given
        self._source: object = None
        self._told: set[str] = set()

    def __call__(self, pictures: Iterable[Decoded]) -> Iterator[Frame]:
        """Only the last frame needs its duration, so only one that has its own waits for a next."""
        waiting = None
        for decoded in pictures:
            if waiting:
                yield waiting
            waiting, duration = self._frame(decoded), self._own_duration(decoded)
            if duration is None:
                yield waiting
                waiting = None
        if waiting:
            yield replace(waiting, duration=duration)

    def _frame(self, decoded: Decoded) -> Frame:
        picture, own, corner, _ = decoded
        if (own, corner) != self._source:
            self._source = own, corner
            self._plan(own, corner)
        pts = self._clock(picture.pts if self._is_timed else None, self._format.frame_ticks)
        frame = self._importer(picture, pts)
        return self._fitter(frame) if self._fitter else frame

    def _own_duration(self, decoded: Decoded) -> Fraction | None:
        stated, tick = decoded.duration if self._is_timed else 0, self._format.time_base
        is_own = stated > 0 and abs(stated * tick - 1 / self._format.frame_rate) >= tick
        return stated * tick if is_own else None

    def _plan(self, own: VideoFormat, corner: tuple[int, int] | None) -> None:
        check_picture_size(own.width, own.height, self._reading.max_pixels)
        format, first = self._format, self._first
        if is_exact := self._reading.keeps == "exact":
            check_later(own, first)
        stands_alike = (own.rotation, own.mirrored) == (first.rotation, first.mirrored)
        if _sides(own) != _sides(first):
            sizes = (*_sides(own), *_sides(format))
            self._tell("the size changes to %dx%d; scaling all to %dx%d", *sizes)
        elif stands_alike and not self._is_given:
            format = replace(format, pixel_aspect=own.pixel_aspect)
        if format.layout == first.layout == "gray" != own.layout:
            self._tell("the video begins grey, so its later colours are dropped")
        self._fitter = None
        if not (is_exact or (stands_alike and (own == first or has_shape_of(own, format)))):
            self._fitter, format = Fitter(format), replace(own, time_base=format.time_base)
        self._importer = Importer(format, own, corner, clamps=not is_exact)

    def _tell(self, message: str, *facts: int) -> None:
        if message not in self._told:
            self._told.add(message)
            notices.warning(f"%s: {message}", self._reading.name, *facts)


def _sides(format: VideoFormat) -> tuple[int, int]:
    """Width and height once it is turned."""
    return (format.height, format.width) if format.rotation % 180 else (format.width, format.height)
