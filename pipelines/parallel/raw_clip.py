"""Frames as one run of raw samples, which every worker can map or be sent."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from bitstream.errors import FormatError
from codec.frame import Frame, VideoFormat

Samples = Path | bytes


@dataclass(frozen=True)
class RawClip:
    """All that is needed besides the samples to make the frames again."""

    format: VideoFormat
    pts: tuple[int, ...]
    last_duration: Fraction | None = None

    @classmethod
    def write(cls, frames: Iterable[Frame], file: BinaryIO, name: str) -> Self:
        format = None
        pts: list[int] = []
        for frame in frames:
            format = format or frame.format
            # The shape of a pixel, which changes within recordings of TV, alters no sample.
            if replace(frame.format, pixel_aspect=format.pixel_aspect) != format:
                raise FormatError(f"{name} changes its format at frame {len(pts)}")
            pts.append(frame.pts)
            for plane in frame.planes:
                file.write(np.ascontiguousarray(plane).data)
        if format is None:
            raise FormatError(f"{name} has no frames")
        return cls(format, tuple(pts), frame.duration)

    def frames(self, samples: Samples) -> list[Frame]:
        """Views of the samples, so a file's frames take no memory of their own."""
        dtype, shapes = self.format.dtype, self.format.plane_shapes
        # Both are writable, since a user's stage may work in place.
        if isinstance(samples, Path):
            values = np.asarray(np.memmap(samples, dtype, mode="c"))
        else:
            values = np.frombuffer(samples, dtype).copy()
        ends = np.cumsum([height * width for height, width in shapes])
        frames = [
            Frame(tuple(map(np.reshape, np.split(row, ends[:-1]), shapes)), self.format, pts)
            for row, pts in zip(values.reshape(-1, ends[-1]), self.pts, strict=True)
        ]
        return [*frames[:-1], replace(frames[-1], duration=self.last_duration)]
