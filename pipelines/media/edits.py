"""What can be done to a video on its way in or out: cutting, deinterlacing, pacing and scaling."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

from bitstream.errors import SettingError
from bitstream.limits import MAX_PIXELS, check_picture_size
from codec.frame import Frame
from codec.video_format import exact_rate
from pipelines.excerpt import lasting, length, moved_to_zero, seconds, starting_at
from pipelines.media.pictures.pacing import retimed, thinned
from pipelines.media.pictures.sizes import Size, parse_size
from pipelines.source import Reading

Number = Fraction | float | None


@dataclass(frozen=True)
class Edits:
    size: Size | None
    fps: Fraction | None
    pixel_format: str | None
    start: Fraction
    duration: Fraction | None
    max_fps: Fraction | None
    deinterlace: bool

    @classmethod
    def of(
        cls,
        size: Size | None = None,
        fps: Number = None,
        pixel_format: str | None = None,
        start: Number = None,
        duration: Number = None,
        max_fps: Number = None,
        deinterlace: bool = False,
        max_pixels: int = MAX_PIXELS,
    ) -> Edits:
        """Checks each, so that a wrong one is refused before any file is opened."""
        size = parse_size(size) if size else None
        if isinstance(size, tuple) and min(size) > 0:
            check_picture_size(*size, max_pixels)
        rate, most = (None if each is None else exact_rate(each) for each in (fps, max_fps))
        return cls(
            size, rate, pixel_format, seconds(start or 0), length(duration), most, deinterlace
        )

    @property
    def skip(self) -> Fraction:
        """The start on the source's own clock, or 0 where it counts in the times of `fps`."""
        return Fraction(0) if self.fps else self.start

    def apply(
        self, frames: Iterator[Frame], reading: Reading, has_skipped: bool = False
    ) -> Iterator[Frame]:
        if self.fps:
            frames = retimed(frames, self.fps, reading)
        if self.start and not has_skipped:
            if (first := next(frames, None)) is None:
                return frames
            frames = starting_at(chain([first], frames), reading, first.time, self.start)
        if self.start:
            frames = moved_to_zero(frames, reading.beside)
        if self.duration:
            frames = lasting(frames, reading, self.duration)
        if self.deinterlace:
            if reading.keeps == "exact":
                raise SettingError(
                    "--deinterlace would change the samples, which are to be kept exactly"
                )
            from pipelines.media.pictures.fitting import deinterlaced

            frames = deinterlaced(frames)
        if self.max_fps:
            frames = thinned(frames, self.max_fps, reading)
        if self.size or self.pixel_format:
            from pipelines.media.pictures.fitting import converted

            frames = converted(frames, self.size, self.pixel_format, reading)
        return frames
