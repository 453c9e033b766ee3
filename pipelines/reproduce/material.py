"""The picture and the clip that results are computed on: the user's, or bundled ones."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from pathlib import Path

import numpy as np

from bitstream.errors import FormatError
from codec.frame import Colour, Frame, VideoFormat
from pipelines.metrics.psnr import plane_errors, psnr
from pipelines.reader import read_video

BUNDLED_FRAMES = 10
SMALLEST_SIDE = 64


@dataclass(frozen=True)
class Material:
    """Everything here is 8-bit luma alone, as in the papers."""

    clip_path: Path | None = None
    image_path: Path | None = None
    frame_limit: int | None = None

    @property
    def image_name(self) -> str:
        return self.image_path.name if self.image_path else "scikit-image's cat"

    @property
    def clip_name(self) -> str:
        return self.clip_path.name if self.clip_path else "a pan over scikit-image's rocket"

    @cached_property
    def image(self) -> Frame:
        if self.image_path:
            return next(_read_luma(self.image_path))
        return grey_frame(_bundled("chelsea")[:288, :448])

    def clip(self) -> Iterator[Frame]:
        """The clip from its start. Each call reads it anew, so that its length costs no memory."""
        frames = _read_luma(self.clip_path) if self.clip_path else _bundled_pan()
        return islice(frames, self.frame_limit)

    def check(self) -> None:
        """Fail now, and not minutes into a run, if a file of the user's is of no use."""
        for path in filter(None, (self.image_path, self.clip_path)):
            next(_read_luma(path))


def grey_frame(samples: np.ndarray, pts: int = 0) -> Frame:
    """An 8-bit frame of `samples`, rounded and clipped."""
    plane = np.ascontiguousarray(np.clip(np.rint(samples), 0, 255), np.uint8)
    height, width = plane.shape
    return Frame((plane,), VideoFormat(width, height, "gray", colour=Colour(full_range=True)), pts)


def picture_psnr(original: Frame, result: Frame) -> float:
    return psnr(plane_errors(original, result)[0])


def _read_luma(path: Path) -> Iterator[Frame]:
    with read_video(path) as frames:
        for number, frame in enumerate(frames):
            if min(frame.planes[0].shape) < SMALLEST_SIDE:
                raise FormatError(f"{path} must be at least {SMALLEST_SIDE} pixels on each side")
            yield grey_frame(frame.planes[0] >> (frame.format.bit_depth - 8), number)


def _bundled(name: str) -> np.ndarray:
    from skimage import color, data

    return 255 * color.rgb2gray(getattr(data, name)())


def _bundled_pan() -> Iterator[Frame]:
    from scipy import ndimage

    scene = _bundled("rocket")[120:424, 130:514]
    noise = np.random.default_rng(0)
    for number in range(BUNDLED_FRAMES):
        view = ndimage.shift(scene, (-0.4 * number, -1.3 * number), mode="nearest")[:288, :352]
        yield grey_frame(view + noise.normal(0, 1, view.shape), number)
