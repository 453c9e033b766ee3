"""What FFmpeg knows of a video, as our VideoFormat."""

import math
import struct
from dataclasses import replace
from fractions import Fraction

import av
from av.container import InputContainer

from codec.video_format import (
    DEPTHS,
    SRGB,
    UNSPECIFIED,
    Colour,
    FieldOrder,
    Layout,
    MasteringDisplay,
    VideoFormat,
)
from pipelines.media.pictures.pixel_formats import Sampling
from pipelines.media.pictures.probing import picture_facts
from pipelines.media.pictures.scaling import is_full_range, is_grey, is_rgb, matrix_of
from pipelines.media.pyav import has_flag, ratio, side_data
from pipelines.media.reading.losses import has_alpha
from pipelines.media.y4m import DEFAULT_RATE

# FFmpeg's AVFieldOrder. It writes TB and BT for top first and bottom first too.
FIELD_ORDERS: dict[int, FieldOrder] = {
    2: "top-first",
    3: "bottom-first",
    4: "top-first",
    5: "bottom-first",
}
BELIEVABLE_RATE = 1000
"""A rate this high is only the container's clock."""
DECODER_LEAD = 32
"""At most so many pictures come out of a decoder after it has read a change that follows them."""


class Describer:
    """Gives each picture of a stream the format that keeps most of it, anew only at a change."""

    def __init__(self, stream: av.VideoStream, file: InputContainer) -> None:
        self._stream = stream
        # A container that can state the pixel aspect overrules the pictures.
        bare = has_flag(file, "ts_discont") or has_flag(file, "no_timestamps")
        self._stated = None if bare else ratio(stream.sample_aspect_ratio)
        self._format: VideoFormat | None = None
        self._key: object = None
        self._announced: Fraction | None = None
        self._doubts = 0

    def __call__(self, picture: av.VideoFrame) -> VideoFormat:
        key = (
            picture.width,
            picture.height,
            picture.format.name,
            picture.color_range,
            picture.colorspace,
        )
        announced = ratio(self._stream.codec_context.sample_aspect_ratio)
        if announced != self._announced:
            self._announced, self._doubts = announced, DECODER_LEAD
        if self._format is None or key != self._key or self._doubts:
            found = self._describe(picture)
            self._key, self._format = key, self._format if found == self._format else found
        assert self._format is not None
        return self._format

    def _describe(self, picture: av.VideoFrame) -> VideoFormat:
        stream, beside, facts = self._stream, side_data(picture), picture_facts(picture)
        if self._format is None and facts.aspect == self._stated:
            self._stated = None
        is_settled = self._stated or facts.aspect in (self._announced, None)
        self._doubts = 0 if is_settled else max(self._doubts - 1, 0)
        rates = (ratio(stream.guessed_rate), ratio(stream.average_rate))
        rate = next((rate for rate in rates if rate and rate < BELIEVABLE_RATE), DEFAULT_RATE)
        time_base = None if picture.pts is None else ratio(stream.time_base)
        rotation, mirrored = _orientation(beside.get("DISPLAYMATRIX"))
        if self._format and "DISPLAYMATRIX" not in beside:
            rotation, mirrored = self._format.rotation, self._format.mirrored
        field_order = facts.field_order
        if field_order == "progressive":
            field_order = FIELD_ORDERS.get(stream.codec_context.field_order, field_order)
        layout, depth, alpha = _sampling(picture)
        return VideoFormat(
            picture.width,
            picture.height,
            layout,
            depth,
            frame_rate=rate,
            time_base=time_base or 1 / rate,
            # Decoders say left where a stream says nothing, and that is what None means.
            colour=replace(_colour(picture, beside), chroma_siting=facts.siting or None),
            pixel_aspect=self._stated or facts.aspect or Fraction(1),
            rotation=rotation,
            mirrored=mirrored,
            field_order=field_order,
            alpha=alpha,
        )


def quarter_turns(radians: float, mirrored: bool) -> int:
    """Our rotation, from the angle by which a display matrix turns the rows counter-clockwise."""
    return 90 * (round((math.pi - radians if mirrored else radians) / (math.pi / 2)) % 4)


def _sampling(picture: av.VideoFrame) -> Sampling:
    """The smallest of ours that loses nothing, or else the deepest."""
    pixels = picture.format
    bits = max(component.bits for component in pixels.components)
    depth = next((depth for depth in DEPTHS if depth >= bits), DEPTHS[-1])
    layout: Layout = "420" if pixels.chroma_height(16) <= 8 else "422"
    if pixels.chroma_width(16) > 8:
        layout = "gray" if is_grey(pixels) else "rgb" if is_rgb(pixels) else "444"
    return layout, depth, has_alpha(picture)


def _colour(picture: av.VideoFrame, beside: dict[str, bytes]) -> Colour:
    # Some decoders leave the reserved code points 0 and 3.
    primaries, transfer = (
        UNSPECIFIED if value in (0, 3) or value > 255 else int(value)
        for value in (picture.color_primaries, picture.color_trc)
    )
    full_range, matrix = is_full_range(picture), matrix_of(picture)
    if is_rgb(picture.format):
        full_range, matrix = SRGB.full_range, SRGB.matrix
        if (primaries, transfer) == (UNSPECIFIED, UNSPECIFIED):
            primaries, transfer = SRGB.primaries, SRGB.transfer
    display = _mastering_display(beside.get("MASTERING_DISPLAY_METADATA"))
    light = None
    if levels := beside.get("CONTENT_LIGHT_LEVEL"):
        brightest, average = struct.unpack_from("2I", levels)
        light = min(brightest, 0xFFFF), min(average, 0xFFFF)
    return Colour(full_range, matrix, primaries, transfer, None, display, light)


def _mastering_display(data: bytes | None) -> MasteringDisplay | None:
    """From an AVMasteringDisplayMetadata: eight chromaticities, then the least and most light."""
    if data is None:
        return None
    values = [top / (bottom or 1) for top, bottom in struct.iter_unpack("2i", data[:80])]
    chromaticities = tuple(min(max(round(50000 * value), 0), 0xFFFF) for value in values[:8])
    least, most = (min(max(round(10000 * value), 0), 0xFFFFFFFF) for value in values[8:])
    return MasteringDisplay(chromaticities, most, least)


def _orientation(matrix: bytes | None) -> tuple[int, bool]:
    if matrix is None:
        return 0, False
    a, b, _, c, d = struct.unpack_from("5i", matrix)
    mirrored = a * d < b * c
    return quarter_turns(math.atan2(-b, a), mirrored), mirrored
