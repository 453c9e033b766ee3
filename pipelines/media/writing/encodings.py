"""How each kind of output file holds its video."""

import math
import os
from collections.abc import Container, Sequence
from dataclasses import dataclass, field, replace

from bitstream.errors import LqvError
from codec.matrices import ICTCP
from codec.video_format import Colour, VideoFormat, matrix_for
from pipelines.media.pictures.fitting import upright_and_square
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.media.pictures.probing import CHROMA_LOCATIONS
from pipelines.notices import notices

SMALLEST_SIDE = 64
"""Below it, x265 and SVT-AV1 may refuse a picture or crash."""
LONGEST_SIDE, LONGEST_AV1_HEIGHT = 16384, 8704
"""The most that x264 and SVT-AV1 take."""
H264_MATRICES, VP9_MATRICES = range(1, ICTCP + 1), (1, 2, 5, 6, 7, 9)
FFV1_PIXELS = {"gbrp": "bgr0", "gbrap": "bgra", "ya16le": "gbrap16le"}
FFV1_SLICE_PIXELS = 1 << 20
"""A coded slice may have 16 MiB, which is twice the size of so many pixels of 16-bit RGBA."""
HDR_NAMES = {
    "x264": ("mastering-display", "cll"),
    "x265": ("master-display", "max-cll"),
    "svtav1": ("mastering-display", "content-light"),
}


@dataclass(frozen=True)
class Encoding:
    codec: str
    format: VideoFormat
    options: dict[str, str] = field(default_factory=dict)
    pads: bool = False
    """Whether frames reach the format's size by repeating their edge, and not by scaling."""
    pixels: str | None = None
    """A packed pixel format, for an encoder that lacks the planar one."""


def lossless(format: VideoFormat) -> Encoding:
    """FFV1, except that PyAV can state pixel aspect and HDR metadata only inside H.264."""
    is_even = format.width % 2 == format.height % 2 == 0
    if format.pixel_aspect != 1 or format.colour.mastering_display or format.colour.content_light:
        across, down = format.chroma_shifts
        is_whole = not (format.width & across or format.height & down)
        is_whole &= max(format.width, format.height) <= LONGEST_SIDE
        if is_whole and format.within("422") is format:
            options = {"qp": "0", "preset": "veryfast"} | _x264_options(format)
            return Encoding("libx264", format, options)
        which = format.sampling if is_whole else f"{format.width}x{format.height}"
        notices.warning("an .mkv of %s cannot state pixel aspect or HDR metadata; .mp4 can", which)
    # Version 3 codes slices in parallel, but cannot cut every size into them.
    can_slice = min(format.width, format.height) >= 64 and is_even
    per_side = max(2, math.ceil(math.sqrt(format.width * format.height / FFV1_SLICE_PIXELS)))
    options = {"level": "3", "slices": str(per_side**2)} if can_slice else {"level": "1"}
    pixels = FFV1_PIXELS.get(pixel_format_of(format))
    return Encoding("ffv1", format, {"g": "1"} | options | _siting(format), pixels=pixels)


def playable(format: VideoFormat) -> Encoding:
    """What phones and browsers play: 4:2:0 of even size, as 8-bit H.264, or 10-bit HEVC for HDR."""
    is_interlaced = format.field_order != "progressive"
    # Each of two fields needs an even height of its own.
    format = _grown(_as_420(format, H264_MATRICES), 2 << is_interlaced)
    options = {"crf": "16", "preset": "veryfast"}
    suits_hevc = min(format.width, format.height) >= SMALLEST_SIDE and not is_interlaced
    if format.bit_depth == 10 and suits_hevc:
        options |= _siting(format) | _parameters("x265", format.colour, "log-level=none")
        return Encoding("libx265", format, options, pads=True)
    if max(format.width, format.height) > LONGEST_SIDE:
        raise LqvError(f"H.264 holds at most {LONGEST_SIDE} pixels a side; .mkv holds more")
    return Encoding("libx264", format, options | _x264_options(format), pads=True)


def for_the_web(format: VideoFormat) -> Encoding:
    """Turned and stretched already, since not every browser heeds WebM's word on that.

    VP9, or AV1 for HDR, since PyAV's VP9 has only 8 bits.
    """
    if format.field_order != "progressive":
        notices.warning(".webm cannot say that the video is interlaced; --deinterlace removes that")
    format = upright_and_square(_as_420(format, VP9_MATRICES))
    suits_av1 = SMALLEST_SIDE <= format.width <= LONGEST_SIDE
    suits_av1 &= SMALLEST_SIDE <= format.height <= LONGEST_AV1_HEIGHT
    if format.bit_depth == 10 and suits_av1:
        os.environ.setdefault("SVT_LOG", "0")  # It has no other switch for its chatter.
        options = {"crf": "20", "preset": "10"} | _parameters("svtav1", format.colour)
        return Encoding("libsvtav1", _grown(format, 2), options | _siting(format), pads=True)
    if format.bit_depth == 10 or format.colour.mastering_display or format.colour.content_light:
        notices.warning("this .webm gets 8 bits and no HDR metadata; .mkv and .mp4 keep more")
    format = replace(format, bit_depth=8)
    options = {"crf": "20", "deadline": "good", "cpu-used": "5", "row-mt": "1"}
    return Encoding("libvpx-vp9", format, options | _siting(format))


def _grown(format: VideoFormat, row_step: int) -> VideoFormat:
    width, height = format.width + format.width % 2, format.height + -format.height % row_step
    if (width, height) != (format.width, format.height):
        notices.warning("players need even sizes: repeating the edge to make %dx%d", width, height)
    return replace(format, width=width, height=height)


def _as_420(format: VideoFormat, matrices: Container[int]) -> VideoFormat:
    """Of 8 bits unless it is HDR, and under one of the matrices that its codec can state."""
    if format.alpha:
        notices.warning("players show no alpha, so it is dropped; .mkv and .png keep it")
    format = format.within("basic")
    colour = format.colour
    if colour.matrix not in matrices:
        colour = replace(colour, matrix=matrix_for(colour.primaries))
    depth = 10 if colour.is_hdr and format.bit_depth == 10 else 8
    return replace(format, layout="420", bit_depth=depth, colour=colour)


def _siting(format: VideoFormat) -> dict[str, str]:
    """Left is stated too, since FFmpeg takes chroma that nothing places for centred."""
    location = CHROMA_LOCATIONS[format.colour.chroma_siting or 0]
    return {"chroma_sample_location": location} if format.layout == "420" else {}


def _x264_options(format: VideoFormat) -> dict[str, str]:
    if format.field_order == "progressive" or format.height % 4:
        return _siting(format) | _parameters("x264", format.colour)
    # Told only by each picture, x264 would announce the first ones as top first.
    order = "tff=1" if format.field_order == "top-first" else "bff=1"
    return _siting(format) | {"flags": "+ildct+ilme"} | _parameters("x264", format.colour, order)


def _parameters(library: str, colour: Colour, *others: str) -> dict[str, str]:
    """An encoder's own settings, with the HDR metadata among them."""
    (display_name, light_name), parameters = HDR_NAMES[library], list(others)
    if display := colour.mastering_display:
        points: Sequence[float] = display.chromaticities
        light: Sequence[float] = display.max_luminance, display.min_luminance
        if library == "svtav1":
            points, light = [each / 50000 for each in points], [each / 10000 for each in light]
        text = "G({2},{3})B({4},{5})R({0},{1})WP({6},{7})L({8},{9})".format(*points, *light)
        parameters.append(f"{display_name}={text}")
    if colour.content_light:
        parameters.append("{}={},{}".format(light_name, *colour.content_light))
    return {f"{library}-params": ":".join(parameters)} if parameters else {}
