"""What FFmpeg knows of a video, as our VideoFormat, and what of it we cannot keep."""

import math
import struct
from collections.abc import Iterator
from fractions import Fraction

import av
from av.container import InputContainer
from av.filter import Graph
from av.stream import Disposition

from codec.frame import VideoFormat as Format
from codec.video_format import FROM_RGB, UNSPECIFIED, Colour, FieldOrder, Layout, MasteringDisplay
from pipelines.media.conversion import is_full_range, is_grey, is_rgb
from pipelines.media.pyav import ratio, side_data
from pipelines.media.y4m import CENTRE, DEFAULT_RATE

# FFmpeg's AVFieldOrder. It writes TB and BT for top first and bottom first too.
FIELD_ORDERS: dict[int, FieldOrder] = {
    2: "top-first",
    3: "bottom-first",
    4: "top-first",
    5: "bottom-first",
}
CENTRED_CHROMA_CODECS = ("mjpeg", "mpeg1video", "h261", "h263", "theora")
DROPPED_SIDE_DATA = {
    "DOVI_METADATA": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "A53_CC": "closed captions",
    "ICC_PROFILE": "the ICC profile",
    "SPHERICAL": "360-degree metadata",
    "STEREO3D": "stereo 3D metadata",
}
DROPPED_STREAMS = {"video": "further video tracks", "subtitle": "subtitles", "data": "data tracks"}
BELIEVABLE_RATE = 1000
"""A rate this high is only the container's clock."""


def describe(picture: av.VideoFrame, stream: av.VideoStream) -> Format:
    """The format that keeps most of a stream whose first picture is given."""
    beside = side_data(picture)
    rates = (ratio(stream.guessed_rate), ratio(stream.average_rate))
    rate = next((rate for rate in rates if rate and rate < BELIEVABLE_RATE), DEFAULT_RATE)
    time_base = None if picture.pts is None else ratio(stream.time_base)
    rotation, mirrored = _orientation(beside.get("DISPLAYMATRIX"))
    return Format(
        picture.width,
        picture.height,
        *_sampling(picture.format),
        frame_rate=rate,
        time_base=time_base or 1 / rate,
        colour=_colour(picture, stream.codec_context.name, beside),
        pixel_aspect=ratio(stream.sample_aspect_ratio)
        or ratio(stream.codec_context.sample_aspect_ratio)
        or Fraction(1),
        rotation=rotation,
        mirrored=mirrored,
        field_order=_field_order(picture, stream),
    )


def dropped(picture: av.VideoFrame, video: av.VideoStream, file: InputContainer) -> Iterator[str]:
    tags = {key.lower(): value for key, value in video.metadata.items()}
    if _has_alpha(picture) or tags.get("alpha_mode") == "1":
        yield "alpha"
    yield from (what for kind, what in DROPPED_SIDE_DATA.items() if kind in side_data(picture))
    for stream in file.streams:
        if stream.disposition & Disposition.attached_pic:
            yield "cover art"
        elif stream.index != video.index and stream.type != "audio":
            yield DROPPED_STREAMS.get(stream.type, "attachments")
    if file.chapters():
        yield "chapters"


def _has_alpha(picture: av.VideoFrame) -> bool:
    if picture.format.has_palette:
        return min(bytes(picture.planes[1])[3::4]) < 255
    return any(component.is_alpha for component in picture.format.components)


def _sampling(pixels: av.VideoFormat) -> tuple[Layout, int]:
    """The smallest of our layouts that loses no chroma."""
    depth = 10 if max(component.bits for component in pixels.components) > 8 else 8
    if is_grey(pixels):
        return "gray", depth
    is_halved = max(pixels.chroma_width(16), pixels.chroma_height(16)) <= 8
    return "420" if is_halved else "444", depth


def _colour(picture: av.VideoFrame, codec: str, beside: dict[str, bytes]) -> Colour:
    # Some decoders leave the reserved code points 0 and 3.
    primaries, transfer = (
        UNSPECIFIED if value in (0, 3) or value > 255 else int(value)
        for value in (picture.color_primaries, picture.color_trc)
    )
    matrix = UNSPECIFIED if picture.colorspace in (0, 3) else int(picture.colorspace)
    full_range = is_full_range(picture)
    if is_rgb(picture.format):
        full_range, matrix = FROM_RGB.full_range, FROM_RGB.matrix
        if (primaries, transfer) == (UNSPECIFIED, UNSPECIFIED):
            primaries, transfer = FROM_RGB.primaries, FROM_RGB.transfer
    siting = CENTRE if codec in CENTRED_CHROMA_CODECS else None
    display = _mastering_display(beside.get("MASTERING_DISPLAY_METADATA"))
    light = None
    if levels := beside.get("CONTENT_LIGHT_LEVEL"):
        brightest, average = struct.unpack_from("2I", levels)
        light = min(brightest, 0xFFFF), min(average, 0xFFFF)
    return Colour(full_range, matrix, primaries, transfer, siting, display, light)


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
    quarter_turns = round(math.atan2(-b, -a if mirrored else a) / (math.pi / 2))
    return 90 * (quarter_turns % 4), mirrored


def _field_order(picture: av.VideoFrame, stream: av.VideoStream) -> FieldOrder:
    if not picture.interlaced_frame:
        return FIELD_ORDERS.get(stream.codec_context.field_order, "progressive")
    # PyAV does not show a picture's own field order, but FFmpeg's select filter can test it.
    graph = Graph()
    graph.link_nodes(
        graph.add_buffer(None, picture.width, picture.height, picture.format, None, Fraction(1)),
        graph.add("select", "eq(interlace_type,TOPFIRST)"),
        graph.add("buffersink"),
    ).configure()
    graph.vpush(picture)
    try:
        graph.vpull()
    except BlockingIOError:
        return "bottom-first"
    return "top-first"
