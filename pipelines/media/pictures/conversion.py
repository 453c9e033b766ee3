"""Between our frames and FFmpeg's."""

from dataclasses import replace

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange

from codec.frame import Frame
from codec.rgb import has_unusual_matrix, rescaled, unusual_to_rgb
from codec.video_format import VideoFormat
from pipelines.media.pictures.pixel_formats import pixel_format_of, spare_bits
from pipelines.media.pictures.scaling import Scaler


def av_range(full_range: bool) -> ColorRange:
    return ColorRange.JPEG if full_range else ColorRange.MPEG


class Importer:
    """Brings pictures to one format, scaling and converting only those that differ from it.

    `source` tells what a picture does not: where its chroma lies, and whether it has fields.
    With a `corner`, only the part of the source's size that begins there is taken.
    """

    def __init__(
        self,
        format: VideoFormat,
        source: VideoFormat | None = None,
        corner: tuple[int, int] | None = None,
        clamps: bool = True,
    ) -> None:
        self.format, self._clamps = format, clamps and format.bit_depth % 8
        self._scaler = Scaler(format, pixel_format_of(format), source or format, corner)

    def __call__(self, picture: av.VideoFrame, pts: int) -> Frame:
        format = self.format
        planes = _planes_of(self._scaler(picture), format)
        if spare := spare_bits(format):
            return Frame(tuple(plane >> spare for plane in planes), format, pts)
        if self._clamps:
            return Frame(tuple(np.minimum(plane, format.peak) for plane in planes), format, pts)
        return Frame(tuple(plane.copy() for plane in planes), format, pts)


class Painter:
    """Gives frames of one format as FFmpeg's RGB or grey pictures, in full range."""

    def __init__(self, format: VideoFormat, pixels: str) -> None:
        self._is_ours = has_unusual_matrix(format) and not pixels.startswith(("gray", "ya"))
        target = replace(format, colour=replace(format.colour, full_range=True))
        self._scaler = Scaler(target, pixels, format, None)

    def __call__(self, frame: Frame) -> av.VideoFrame:
        if not self._is_ours:
            return self._scaler(to_picture(frame))
        rgb = np.rint(0xFFFF * unusual_to_rgb(frame.planes, frame.format))
        if frame.format.alpha:
            rgb = np.dstack([rgb, rescaled(frame.planes[-1], frame.format.peak, 0xFFFF)])
        pixels = "rgba64le" if frame.format.alpha else "rgb48le"
        return self._scaler(av.VideoFrame.from_ndarray(rgb.astype(np.uint16, "C"), pixels))


def to_picture(frame: Frame) -> av.VideoFrame:
    format, colour = frame.format, frame.format.colour
    picture = av.VideoFrame(format.width, format.height, pixel_format_of(format))
    spare = spare_bits(format)
    for plane, samples in zip(_planes_of(picture, format), frame.planes, strict=True):
        plane[:] = samples << spare if spare else samples
    picture.color_range, picture.colorspace = av_range(colour.full_range), colour.matrix
    picture.color_primaries, picture.color_trc = colour.primaries, colour.transfer
    return picture


def padded(frame: Frame, width: int, height: int) -> Frame:
    """Grown to the right and downwards by repeating the edge, of each field if there are two."""
    format = replace(frame.format, width=width, height=height)
    step = 1 if format.field_order == "progressive" else 2

    def grown(plane: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
        rows = np.arange(shape[0])
        rows[len(plane) :] = len(plane) - step + (rows[len(plane) :] - len(plane)) % step
        return plane.take(rows, 0, mode="clip").take(np.arange(shape[1]), 1, mode="clip")

    return replace(
        frame, planes=tuple(map(grown, frame.planes, format.plane_shapes)), format=format
    )


def _planes_of(picture: av.VideoFrame, format: VideoFormat) -> list[np.ndarray]:
    """Views in our order. FFmpeg has RGB as G, B and R, and grey with its alpha in one plane."""
    if format.layout == "gray" and format.alpha:
        both = samples_of(picture.planes[0], format.dtype, 2)
        return [both[:, ::2], both[:, 1::2]]
    planes = [samples_of(plane, format.dtype) for plane in picture.planes]
    return [planes[2], *planes[:2], *planes[3:]] if format.layout == "rgb" else planes


def samples_of(plane: VideoPlane, dtype: np.dtype, channels: int = 1) -> np.ndarray:
    """A view that leaves out the padding of the rows, and allows for rows stored bottom up."""
    stride = plane.line_size
    offset = 0 if stride > 0 else -stride * (plane.height - 1)
    shape, strides = (plane.height, channels * plane.width), (stride, dtype.itemsize)
    return np.ndarray(shape, dtype, memoryview(plane), offset, strides)
