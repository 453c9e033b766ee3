"""The bytes of a sync chunk and of its header: the picture format and the chain."""

import math
import struct
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, get_args

from bitstream.chunks import Chunk
from bitstream.errors import DamageError, FormatError, SettingError
from bitstream.fields import FieldReader, fraction, signed, sized, unsigned
from bitstream.limits import MAX_STAGES, check_picture_size
from codec.header import StageRecord, StreamHeader, Value
from codec.video_format import DEPTHS, Colour, FieldOrder, Layout, MasteringDisplay, VideoFormat
from pipelines.lqv.index import SyncPoint

VERSION = 1
LAYOUTS: tuple[Layout, ...] = ("gray", "420", "444", "422", "rgb")
BASIC_LAYOUTS = 3
MORE_SAMPLINGS = "more-samplings"
"""The tool by which a reader that knows only the basic ones refuses a file."""
FIELD_ORDERS: tuple[FieldOrder, ...] = get_args(FieldOrder)
DEFAULT_RATE = Fraction(30)
FALSE, TRUE, INTEGER, REAL, TEXT = range(5)
(
    TOOLS,
    FRAME_RATE,
    TIME_BASE,
    CODE_POINTS,
    PIXEL_ASPECT,
    ORIENTATION,
    FIELD_ORDER,
    MASTERING_DISPLAY,
    CONTENT_LIGHT,
    SAMPLING,
) = range(10)


def pack_sync(number: int, pts: int, header: StreamHeader) -> bytes:
    return unsigned(VERSION, number) + signed(pts) + pack_header(header)


def pack_header(header: StreamHeader) -> bytes:
    format, colour = header.format, header.format.colour
    if not 0 < len(header.stages) <= MAX_STAGES:
        raise SettingError(f"a chain has from 1 to {MAX_STAGES} stages, not {len(header.stages)}")
    siting = 0 if colour.chroma_siting is None else colour.chroma_siting + 1
    basic = format.within("basic")
    sampling = LAYOUTS.index(basic.layout) | (basic.bit_depth == 10) << 2
    sampling |= colour.full_range << 3 | siting << 4
    parts = [unsigned(format.width, format.height), bytes([sampling, len(header.stages)])]
    parts += map(_pack_stage, header.stages)
    parts += (unsigned(field) + sized(data) for field, data in _unusual_fields(format))
    return b"".join(parts)


def parse_sync(chunk: Chunk, max_pixels: int) -> tuple[SyncPoint, StreamHeader]:
    body = FieldReader(chunk.body)
    if (version := body.unsigned()) > VERSION:
        raise FormatError(
            f"the file is in format {version}, from a later version of lqv; "
            f"this one reads format {VERSION}"
        )
    point = SyncPoint(chunk.offset, body.unsigned(), body.signed())
    header = parse_header(body.rest(), max_pixels)
    if version != VERSION:
        raise DamageError("no such version")
    return point, header


def parse_header(data: bytes, max_pixels: int) -> StreamHeader:
    reader = FieldReader(data)
    width, height = reader.unsigned(), reader.unsigned()
    sampling, stage_count = reader.byte(), reader.byte()
    check_picture_size(width, height, max_pixels)
    if stage_count > MAX_STAGES:
        raise FormatError(f"a chain of {stage_count} stages is over the limit of {MAX_STAGES}")
    stages = tuple(_parse_stage(reader) for _ in range(stage_count))
    fields = {}
    while reader.remaining:
        field = reader.unsigned()
        fields[field] = FieldReader(reader.sized())
    tools = fields.get(TOOLS)
    while tools and tools.remaining:
        if (tool := tools.text()) != MORE_SAMPLINGS:
            raise FormatError(
                f"the file uses the tool {tool!r}, which needs a later version of lqv"
            )
    if not (width and height and stages) or sampling & 3 == BASIC_LAYOUTS or sampling >> 4 > 6:
        raise DamageError("the header describes no possible video")
    layout, depth = LAYOUTS[sampling & 3], 10 if sampling & 4 else 8
    colour = _parse_colour(sampling, fields)
    format = VideoFormat(width, height, layout, depth, colour=colour, **_parse_display(fields))
    return StreamHeader(_with_sampling(format, fields.get(SAMPLING)) if tools else format, stages)


def _with_sampling(format: VideoFormat, field: FieldReader | None) -> VideoFormat:
    layout, depth, alpha = (field or FieldReader(b"")).take(3)
    if layout >= len(LAYOUTS) or depth not in DEPTHS or alpha > 1:
        raise DamageError("the header's sampling is not valid")
    return replace(format, layout=LAYOUTS[layout], bit_depth=depth, alpha=bool(alpha))


def _unusual_fields(format: VideoFormat) -> Iterator[tuple[int, bytes]]:
    colour, usual = format.colour, Colour()
    if format.within("basic") is not format:
        yield TOOLS, sized(MORE_SAMPLINGS.encode())
        yield SAMPLING, bytes([LAYOUTS.index(format.layout), format.bit_depth, format.alpha])
    if format.frame_rate != DEFAULT_RATE:
        yield FRAME_RATE, fraction(format.frame_rate)
    if format.time_base * format.frame_rate != 1:
        yield TIME_BASE, fraction(format.time_base)
    code_points = colour.matrix, colour.primaries, colour.transfer
    if code_points != (usual.matrix, usual.primaries, usual.transfer):
        yield CODE_POINTS, bytes(code_points)
    if format.pixel_aspect != 1:
        yield PIXEL_ASPECT, fraction(format.pixel_aspect)
    if format.rotation or format.mirrored:
        yield ORIENTATION, bytes([format.rotation // 90 | format.mirrored << 2])
    if format.field_order != "progressive":
        yield FIELD_ORDER, bytes([FIELD_ORDERS.index(format.field_order)])
    if display := colour.mastering_display:
        luminance = display.max_luminance, display.min_luminance
        yield MASTERING_DISPLAY, struct.pack(">8H2I", *display.chromaticities, *luminance)
    if colour.content_light:
        yield CONTENT_LIGHT, struct.pack(">2H", *colour.content_light)


def _parse_colour(sampling: int, fields: dict[int, FieldReader]) -> Colour:
    found: dict[str, Any] = {"full_range": bool(sampling & 8)}
    if sampling >> 4:
        found["chroma_siting"] = (sampling >> 4) - 1
    if CODE_POINTS in fields:
        found["matrix"], found["primaries"], found["transfer"] = fields[CODE_POINTS].take(3)
    if MASTERING_DISPLAY in fields:
        numbers = struct.unpack(">8H2I", fields[MASTERING_DISPLAY].take(24))
        found["mastering_display"] = MasteringDisplay(numbers[:8], *numbers[8:])
    if CONTENT_LIGHT in fields:
        found["content_light"] = struct.unpack(">2H", fields[CONTENT_LIGHT].take(4))
    return Colour(**found)


def _parse_display(fields: dict[int, FieldReader]) -> dict[str, Any]:
    rate = fields[FRAME_RATE].fraction() if FRAME_RATE in fields else DEFAULT_RATE
    time_base = fields[TIME_BASE].fraction() if TIME_BASE in fields else 1 / rate
    found: dict[str, Any] = {"frame_rate": rate, "time_base": time_base}
    if PIXEL_ASPECT in fields:
        found["pixel_aspect"] = fields[PIXEL_ASPECT].fraction()
    if ORIENTATION in fields:
        orientation = fields[ORIENTATION].byte()
        found["rotation"], found["mirrored"] = 90 * (orientation & 3), bool(orientation & 4)
    if FIELD_ORDER in fields:
        if (order := fields[FIELD_ORDER].byte()) >= len(FIELD_ORDERS):
            raise DamageError("the header's field order is not valid")
        found["field_order"] = FIELD_ORDERS[order]
    return found


def _pack_stage(stage: StageRecord) -> bytes:
    settings = [sized(key.encode()) + _pack_value(value) for key, value in stage.settings.items()]
    name, attachment = sized(stage.name.encode()), sized(stage.attachment)
    return b"".join([name, unsigned(len(settings)), *settings, attachment])


def _parse_stage(reader: FieldReader) -> StageRecord:
    name = reader.text()
    settings = {reader.text(): _parse_value(reader) for _ in range(reader.unsigned())}
    return StageRecord(name, settings, reader.sized())


def _pack_value(value: Value) -> bytes:
    if isinstance(value, bool):
        return bytes([TRUE if value else FALSE])
    if isinstance(value, int):
        return bytes([INTEGER]) + signed(value)
    if isinstance(value, float):
        return bytes([REAL]) + struct.pack(">d", value)
    if isinstance(value, str):
        return bytes([TEXT]) + sized(value.encode())
    raise SettingError(f"a stored option must be a bool, int, float or str, not {value!r}")


def _parse_value(reader: FieldReader) -> Value:
    kind = reader.byte()
    if kind in (FALSE, TRUE):
        return kind == TRUE
    if kind == INTEGER:
        return reader.signed()
    if kind == TEXT:
        return reader.text()
    if kind == REAL and math.isfinite(real := struct.unpack(">d", reader.take(8))[0]):
        return real
    raise DamageError("a stage's setting is not valid")
