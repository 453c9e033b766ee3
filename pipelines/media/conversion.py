"""Between our frames and FFmpeg's."""

from dataclasses import replace

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange

from bitstream.errors import LqvError
from codec.frame import Frame
from codec.matrices import BT2020
from codec.rgb import BT601, BT709, LUMA_SHARES, has_unusual_matrix, unusual_to_rgb
from codec.video_format import UNSPECIFIED, VideoFormat
from pipelines.media.filters import Filters
from pipelines.media.probing import CHROMA_LOCATIONS
from pipelines.media.raw import pixel_format_of

CAREFUL = "bicubic+accurate_rnd+full_chroma_int+full_chroma_inp"
SHORTEST_FIELDS = 4
"""The height from which each field of 4:2:0 has a row of chroma."""


def is_rgb(pixels: av.VideoFormat) -> bool:
    return pixels.is_rgb or pixels.has_palette or pixels.name.startswith("xyz")


def is_grey(pixels: av.VideoFormat) -> bool:
    return not is_rgb(pixels) and len(pixels.components) <= 2


def is_full_range(picture: av.VideoFrame) -> bool:
    """Grey is full range unless it says otherwise, as FFmpeg takes it."""
    if picture.color_range == ColorRange.UNSPECIFIED:
        return picture.format.name.startswith("yuvj") or is_grey(picture.format)
    return picture.color_range == ColorRange.JPEG


def av_range(full_range: bool) -> ColorRange:
    return ColorRange.JPEG if full_range else ColorRange.MPEG


def matrix_of(picture: av.VideoFrame) -> int:
    """Some decoders leave the code points 0 and 3 where they know nothing."""
    return UNSPECIFIED if picture.colorspace in (0, 3) else int(picture.colorspace)


def matrix_for(primaries: int) -> int:
    """The usual one, for a video that must be given a matrix."""
    return BT2020 if primaries == BT2020 else BT709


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
    ) -> None:
        self.format = format
        self._scaler = _Scaler(format, pixel_format_of(format), source or format, corner)

    def __call__(self, picture: av.VideoFrame, pts: int) -> Frame:
        format = self.format
        views = (_samples(plane, format.dtype) for plane in self._scaler(picture).planes)
        if format.bit_depth == 8:
            return Frame(tuple(view.copy() for view in views), format, pts)
        return Frame(tuple(np.minimum(view, format.peak) for view in views), format, pts)


class Painter:
    """Gives frames of one format as FFmpeg's RGB or grey pictures, in full range."""

    def __init__(self, format: VideoFormat, pixels: str) -> None:
        self._is_ours = has_unusual_matrix(format) and not pixels.startswith("gray")
        target = replace(format, colour=replace(format.colour, full_range=True))
        self._scaler = _Scaler(target, pixels, format, None)

    def __call__(self, frame: Frame) -> av.VideoFrame:
        if not self._is_ours:
            return self._scaler(to_picture(frame))
        rgb = np.rint(0xFFFF * unusual_to_rgb(frame.planes, frame.format))
        return self._scaler(av.VideoFrame.from_ndarray(rgb.astype(np.uint16, "C"), "rgb48le"))


class _Scaler:
    def __init__(
        self, format: VideoFormat, pixels: str, source: VideoFormat, corner: tuple[int, int] | None
    ) -> None:
        self._format, self._pixels, self._source, self._corner = format, pixels, source, corner
        self._key: object = None
        self._filters: Filters | None = None

    def __call__(self, picture: av.VideoFrame) -> av.VideoFrame:
        full_range = is_full_range(picture) or is_rgb(picture.format)
        key = picture.width, picture.height, picture.format.name, full_range, matrix_of(picture)
        try:
            if key != self._key:
                self._key, self._filters = key, self._plan(picture, full_range)
            if self._filters is None:
                return picture
            # The scaler refuses curves and primaries that it does not know, though it needs none.
            picture.color_primaries = picture.color_trc = UNSPECIFIED
            return self._filters(picture)
        except av.FFmpegError as error:
            change = f"{picture.width}x{picture.height} {picture.format.name}"
            change += f" to {self._format.width}x{self._format.height} {self._pixels}"
            raise LqvError(f"FFmpeg cannot convert {change}: {error.strerror}") from error

    def _plan(self, picture: av.VideoFrame, full_range: bool) -> Filters | None:
        format, source, matrices = self._format, self._source, self._matrices(picture)
        found = picture.width, picture.height, picture.format.name.replace("j", ""), full_range
        wanted = format.width, format.height, self._pixels, format.colour.full_range
        if found == wanted and len(set(matrices)) == 1 and not self._corner:
            return None
        has_fields = "progressive" not in (format.field_order, source.field_order)
        options = {
            "w": format.width,
            "h": format.height,
            "flags": CAREFUL,
            "interl": int(has_fields and min(format.height, source.height) >= SHORTEST_FIELDS),
            "in_range": "pc" if full_range else "tv",
            "out_range": "pc" if format.colour.full_range else "tv",
            "in_color_matrix": matrices[0],
            "out_color_matrix": matrices[1],
            "in_chroma_loc": CHROMA_LOCATIONS[source.colour.chroma_siting or 0],
            "out_chroma_loc": CHROMA_LOCATIONS[format.colour.chroma_siting or 0],
        }
        links = ["scale=" + ":".join(f"{name}={value}" for name, value in options.items())]
        if self._corner:
            left, top = self._corner
            links.insert(0, f"crop={source.width}:{source.height}:{left}:{top}:exact=1")
        return Filters(picture, *links, f"format={self._pixels}")

    def _matrices(self, picture: av.VideoFrame) -> tuple[int, int]:
        """Equal ones leave the colours alone, also under a matrix that the scaler does not know."""
        own, wanted = matrix_of(picture), self._format.colour.matrix
        if is_rgb(picture.format):
            own = wanted
        is_known = {own, wanted} <= LUMA_SHARES.keys() and not is_grey(picture.format)
        if is_known and (own == wanted or LUMA_SHARES[own] != LUMA_SHARES[wanted]):
            return own, wanted
        return BT601, BT601


def to_picture(frame: Frame) -> av.VideoFrame:
    format, colour = frame.format, frame.format.colour
    picture = av.VideoFrame(format.width, format.height, pixel_format_of(format))
    for plane, samples in zip(picture.planes, frame.planes, strict=True):
        _samples(plane, format.dtype)[:] = samples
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


def _samples(plane: VideoPlane, dtype: np.dtype) -> np.ndarray:
    """A view that leaves out the padding of the rows, and allows for rows stored bottom up."""
    stride = plane.line_size
    offset = 0 if stride > 0 else -stride * (plane.height - 1)
    shape, strides = (plane.height, plane.width), (stride, dtype.itemsize)
    return np.ndarray(shape, dtype, memoryview(plane), offset, strides)
