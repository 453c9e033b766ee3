"""Bringing frames to another format in such a way that they look the same."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import groupby

import numpy as np

from bitstream.errors import SettingError
from bitstream.limits import check_picture_size
from codec.frame import Frame
from codec.rgb import has_unusual_matrix
from codec.video_format import VideoFormat
from pipelines.media.pictures.conversion import Importer, Painter, to_picture
from pipelines.media.pictures.filters import Filters
from pipelines.media.pictures.pixel_formats import SAMPLINGS
from pipelines.media.pictures.sizes import Size, resized, shape_of
from pipelines.notices import notices
from pipelines.source import Reading

SAME_SHAPE = Fraction(103, 100)
"""Shapes within this ratio are stretched to each other, as those of 704 and 720 columns are."""


def requested(
    format: VideoFormat, size: Size | None, pixel_format: str | None, reading: Reading
) -> VideoFormat:
    before = format
    if size:
        format = resized(format, size)
        check_picture_size(format.width, format.height, reading.max_pixels)
        if format.pixel_aspect not in (1, before.pixel_aspect):
            facts = reading.name, format.pixel_aspect.numerator, format.pixel_aspect.denominator
            notices.info(
                "%s: keeping the shape with pixels of %d:%d; -1 for a side avoids it", *facts
            )
    if pixel_format:
        if pixel_format not in SAMPLINGS:
            raise SettingError(
                "--pixel-format must be one of gray, yuv420p, yuv422p, yuv444p, gbrp and their kin "
                "with alpha or more bits, such as yuva420p and yuv422p10le"
            )
        format = format.resampled(*SAMPLINGS[pixel_format])
    if reading.keeps == "exact" and format != before:
        flag = "--size" if format.plane_shapes[0] != before.plane_shapes[0] else "--pixel-format"
        raise SettingError(f"{flag} would change the samples, which are to be kept exactly")
    return format


def narrowed(frames: Iterable[Frame], reading: Reading) -> Iterator[Frame]:
    """Converts the frames whose sampling the reader's caller does not take."""
    for format, run in groupby(frames, lambda frame: frame.format):
        fit = Fitter(format.within(reading.keeps))
        if fit.format != format and not reading.conversion:
            reading.conversion = f"converting {format.sampling} to {fit.format.sampling}"
            notices.warning("%s: %s", reading.name, reading.conversion)
        yield from (replace(fit(frame), blocks=frame.blocks) for frame in run)


def converted(
    frames: Iterable[Frame], size: Size | None, pixel_format: str | None, reading: Reading
) -> Iterator[Frame]:
    fit = None
    for frame in frames:
        fit = fit or Fitter(requested(frame.format, size, pixel_format, reading))
        yield fit(frame)


def deinterlaced(frames: Iterable[Frame]) -> Iterator[Frame]:
    """One frame for each. Frames that are not marked as interlaced are taken as top first."""
    for format, run in groupby(frames, lambda frame: frame.format):
        if min(format.plane_shapes[-1]) < 4:
            raise SettingError(f"{format.width}x{format.height} is too small to deinterlace")
        importer = Importer(replace(format, field_order="progressive"))
        parity = "bff" if format.field_order == "bottom-first" else "tff"
        filters, waiting = None, []
        for number, frame in enumerate(run):
            picture = to_picture(frame)
            picture.pts = number
            filters = filters or Filters(
                picture, f"bwdif=mode=send_frame:parity={parity}:deint=all"
            )
            waiting.append(frame)
            for result in filters.feed(picture):
                yield _timed_as(importer(result, 0), waiting.pop(0))
        for result in filters.feed(None) if filters else ():
            yield _timed_as(importer(result, 0), waiting.pop(0))


def has_shape_of(format: VideoFormat, other: VideoFormat) -> bool:
    return 1 / SAME_SHAPE < shape_of(format) / shape_of(other) < SAME_SHAPE


def upright_and_square(format: VideoFormat) -> VideoFormat:
    """For outputs that can state neither an orientation nor a pixel aspect."""
    width, height = max(1, round(format.width * format.pixel_aspect)), format.height
    check_picture_size(width, height, 4 * format.width * format.height + (1 << 22))
    if format.rotation % 180:
        format = replace(format, field_order="progressive")
        width, height = height, width
    return replace(
        format, width=width, height=height, pixel_aspect=Fraction(1), rotation=0, mirrored=False
    )


def upright(frame: Frame) -> Frame:
    """The same samples as they are shown. No layout is 4:2:2 on its side, so chroma repeats."""
    own = frame.format
    if own.layout == "422" and own.rotation % 180:
        planes = [
            plane.repeat(2, axis=1)[:, : own.width] if number in (1, 2) else plane
            for number, plane in enumerate(frame.planes)
        ]
        frame = replace(frame, planes=tuple(planes), format=replace(own, layout="444"))
    return _turned(frame, replace(own, rotation=0, mirrored=False))


class Fitter:
    """Turns, scales and converts frames to one format. Another shape gets black bars."""

    def __init__(self, format: VideoFormat) -> None:
        self.format = format
        self._source: VideoFormat | None = None

    def __call__(self, frame: Frame) -> Frame:
        if frame.format == self.format:
            return frame
        frame = _turned(frame, self.format)
        if frame.format != self._source:
            self._plan(frame.format)
        inner = self._importer(self._picture(frame), 0)
        return _timed_as(_framed(inner, self.format), frame)

    def _plan(self, source: VideoFormat) -> None:
        inner = format = self.format
        if not has_shape_of(source, format):
            wider = shape_of(source) / shape_of(format)
            wider = 1 / wider if format.rotation % 180 else wider
            width = min(format.width, max(2, 2 * round(format.width * wider / 2)))
            height = min(format.height, max(4, 4 * round(format.height / wider / 4)))
            inner = replace(format, width=width) if wider < 1 else replace(format, height=height)
        self._source, self._importer = source, Importer(inner, source)
        needs_rgb = has_unusual_matrix(source) and source.colour.matrix != format.colour.matrix
        self._picture = Painter(source, "rgb48le") if needs_rgb else to_picture


def _timed_as(frame: Frame, model: Frame) -> Frame:
    pts = round(model.time / frame.format.time_base)
    return replace(frame, pts=pts, duration=model.duration)


def _turned(frame: Frame, model: VideoFormat) -> Frame:
    """The same picture, stored so that it needs the orientation of `model`."""
    own = frame.format
    if (own.rotation, own.mirrored) == (model.rotation, model.mirrored):
        return frame
    if own.layout == "422" and (own.rotation - model.rotation) % 180:
        return _turned(Fitter(replace(own, layout="444"))(frame), model)
    format = replace(own, rotation=model.rotation, mirrored=model.mirrored)
    if (own.rotation - model.rotation) % 180:
        format = replace(format, width=own.height, height=own.width, field_order="progressive")
        format = replace(format, pixel_aspect=1 / own.pixel_aspect)
    planes = (np.rot90(plane, own.rotation // 90) for plane in frame.planes)
    planes = (plane[:, ::-1] if own.mirrored != model.mirrored else plane for plane in planes)
    turned = tuple(np.rot90(plane, -model.rotation // 90) for plane in planes)
    return replace(frame, planes=turned, format=format)


def _framed(frame: Frame, format: VideoFormat) -> Frame:
    """In the middle of a black picture, on rows that keep its fields and its chroma in step."""
    if frame.format is format:
        return frame
    left = (format.width - frame.format.width) // 4 * 2
    top = (format.height - frame.format.height) // 8 * 4
    scale = 1 << (format.bit_depth - 8)
    grey = 0 if format.layout == "rgb" else 128 * scale
    colours = (0 if format.colour.full_range else 16 * scale, grey, grey)
    black = (*colours[: len(frame.planes) - format.alpha], format.peak)
    planes: list[np.ndarray] = []
    for inner, shape, level in zip(frame.planes, format.plane_shapes, black, strict=False):
        across, down = format.chroma_shifts if len(planes) in (1, 2) else (0, 0)
        y, x = top >> down, left >> across
        planes.append(np.full(shape, level, format.dtype))
        planes[-1][y : y + inner.shape[0], x : x + inner.shape[1]] = inner
    return Frame(tuple(planes), format)
