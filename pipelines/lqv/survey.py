"""What an .lqv file holds, found by checking every chunk but decoding nothing."""

from dataclasses import asdict
from typing import Any

from bitstream.errors import DamageError
from codec.hybrid.tools import format_with
from codec.packet import Packet, StageRecord, StreamHeader
from pipelines.extras import Extras
from pipelines.files import Place, open_input
from pipelines.lqv.demuxer import Demuxer
from pipelines.lqv.extent import Extent, decoded_size
from pipelines.lqv.header import VERSION
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.source import Reading
from pipelines.tracks import Audio


def survey(source: Place, max_pixels: int) -> dict[str, Any]:
    audio, extras, extent = Audio(), Extras(), None
    reading = Reading.of(source, max_pixels)
    chains: dict[str, None] = {}
    coded_bytes, decoded_bytes, damage, least_format = 0, 0, [], 1
    with open_input(source) as file:
        demuxer = Demuxer(file, audio=audio, extras=extras, max_pixels=max_pixels)
        for event in reading.name_errors(iter(demuxer)):
            audio.discard()
            extras.subtitles.discard()
            if not isinstance(event, Packet):
                damage.append(str(event))
                continue
            extent = extent or Extent(event)
            extent.add(event)
            coded_bytes += len(event.data)
            decoded_bytes += decoded_size(event.header.format)
            if event.duration is not None:
                least_format = max(least_format, 2)
            if event.key:
                least_format = max(least_format, _format_of(event.header))
                chains[_chain_text(event.header)] = None
    if extent is None:
        raise DamageError(f"{reading.name}: {damage[0]}")
    for message in damage:
        reading.report_damage(message)
    size, format = demuxer.chunks.offset, extent.format
    return {
        "format": max(least_format, 2 if demuxer.extras_size else 1),
        "format_version": VERSION,
        "pipeline": next(iter(chains)),
        "later_pipelines": list(chains)[1:],
        **extent.figures(size, demuxer.audio_size, demuxer.extras_size),
        "container_bytes": size - demuxer.audio_size - demuxer.extras_size - coded_bytes,
        "decoded_bytes": decoded_bytes,
        "start": float(extent.start),
        "pixel_format": pixel_format_of(format),
        "frame_rate": str(format.frame_rate),
        "time_base": str(format.time_base),
        "pixel_aspect": str(format.pixel_aspect),
        "rotation": format.rotation,
        "mirrored": format.mirrored,
        "field_order": format.field_order,
        "colour": asdict(format.colour),
        "audio": [track.codec for track in audio.tracks],
        "subtitles": [track.codec for track in extras.subtitles.tracks],
        "attachments": [file.name for file in extras.attachments],
        "chapters": [
            {"start": float(each.start), "duration": float(each.duration), "title": each.title}
            for each in extras.chapters
        ],
        "tags": extras.tags,
        "streams": demuxer.streams,
        "interrupted": demuxer.interruption is not None,
        "damage": reading.damage,
    }


def _format_of(header: StreamHeader) -> int:
    """The earliest format that has all that the header names."""
    *others, last = header.stages
    is_after_1 = (
        header.format.within("basic") is not header.format
        or last.name == "lossless"
        or any(stage.name == "hybrid" for stage in others)
    )
    hybrids = (stage.attachment for stage in header.stages if stage.name == "hybrid")
    return max([1 + is_after_1, *map(format_with, hybrids)])


def _chain_text(header: StreamHeader) -> str:
    return ",".join(map(_stage_text, header.stages))


def _stage_text(stage: StageRecord) -> str:
    settings = (
        f":{key}={str(value).lower() if isinstance(value, bool) else value}"
        for key, value in stage.settings.items()
    )
    return stage.name + "".join(settings)
