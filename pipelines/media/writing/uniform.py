"""The frames that a writer is given, checked and brought to one format."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import chain

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.excerpt import moved_to_zero
from pipelines.notices import notices
from pipelines.source import frame_end
from pipelines.tracks import Tracks


class Uniform:
    """Counts the frames, and fits any that differ into the format of the first.

    Frames that differ only in pixel aspect keep their samples, unless it `fits_aspect`.
    """

    def __init__(
        self, frames: Iterable[Frame], beside: list[Tracks], from_zero: bool, fits_aspect: bool
    ) -> None:
        frames = iter(frames)
        if (first := next(frames, None)) is None:
            raise SettingError("there are no frames to write")
        if not isinstance(first, Frame):
            kind = type(first).__name__
            raise SettingError(f"a video is written from frames, not {kind}s; see from_arrays")
        self._frames: Iterator[Frame] = chain(iter([first]), frames)
        if from_zero or first.pts < 0:
            self._frames = moved_to_zero(self._frames, beside)
        self._fits_aspect, self.format = fits_aspect, first.format
        self.count = 0
        self.is_evenly_timed, self.changes_aspect = True, False

    def __iter__(self) -> Iterator[Frame]:
        fit, previous, start = None, -math.inf, None
        for frame in self._frames:
            if frame.format is not self.format and self._differs(frame.format):
                from pipelines.media.pictures.fitting import Fitter

                if fit is None:
                    message = "the format changes at frame %d; fitting the rest into the first"
                    notices.warning(message, self.count)
                    fit = Fitter(self.format)
                frame = fit(frame)
            if frame.pts <= previous:
                raise SettingError(f"timestamps must rise, but frame {self.count} has {frame.pts}")
            self.changes_aspect |= frame.format.pixel_aspect != self.format.pixel_aspect
            self.count, previous = self.count + 1, frame.pts
            start = frame.time if start is None else start
            yield frame
        drift = (frame_end(frame) - (start or 0)) * self.format.frame_rate - self.count
        self.is_evenly_timed = abs(drift) < 1

    def _differs(self, format: VideoFormat) -> bool:
        if not self._fits_aspect:
            format = replace(format, pixel_aspect=self.format.pixel_aspect)
        return _look(format) != _look(self.format)


def _look(format: VideoFormat) -> tuple[object, ...]:
    samples = format.plane_shapes, format.bit_depth, format.colour.full_range, format.colour.matrix
    return *samples, format.time_base, format.pixel_aspect, format.rotation, format.mirrored
