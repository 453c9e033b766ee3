"""Tracks of sound and subtitles, and their packets, to and from FFmpeg's."""

import io
import struct
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import TypeVar

import av
from av.container import InputContainer
from av.packet import PacketSideData, packet_sidedata_type_from_literal
from av.stream import Stream

from bitstream.errors import FormatError
from pipelines.media.pyav import open_container
from pipelines.tracks import Track, TrackPacket

AnyStream = TypeVar("AnyStream", bound=Stream)
EMPTY_CLUSTER = bytes.fromhex("1f43b67583e78100")
"""FFmpeg opens a Matroska file only if a cluster follows the header."""
DESCRIPTION_FORMATS: tuple[tuple[str, dict[str, str], bytes], ...] = (
    ("matroska", {"live": "1", "write_crc32": "0"}, EMPTY_CLUSTER),
    ("wav", {}, b""),
)
SKIP_SAMPLES = struct.Struct("<IIxx")
ADTS = "aac-adts"
"""The codec name of a track whose AAC packets each carry their own configuration."""
LATM = "aac_latm"
LAYOUT_TAG = "CHANNEL_LAYOUT"
"""Matroska itself only counts the channels."""
LONGEST_PACKET = (1 << 31) - 1


def describe_track(
    stream: AnyStream, amend: Callable[[AnyStream], None] = lambda copy: None
) -> bytes | None:
    """The header of a file with just this track. None if neither Matroska nor WAV can hold it."""
    for container, options, ending in DESCRIPTION_FORMATS:
        header = io.BytesIO()
        with suppress(ValueError, av.FFmpegError):
            with av.open(header, "w", container, options | {"fflags": "+bitexact"}) as file:
                copy = file.add_stream_from_template(stream, opaque=True)
                copy.codec_context.extradata = stream.codec_context.extradata
                copy_labels(stream, copy)
                amend(copy)
                file.start_encoding()
            with open_description(header.getvalue() + ending) as check:
                if [codec_name(track) for track in check.streams] == [codec_name(stream)]:
                    return header.getvalue() + ending
    return None


def encoded_track(stream: av.AudioStream) -> Track:
    """For the packets of an open encoder of sound."""
    if (description := describe_track(stream)) is None:
        raise ValueError(f"no file can describe this {codec_name(stream)} track")
    return Track(codec_name(stream), Fraction(1, stream.codec_context.sample_rate), description)


def open_description(description: bytes) -> InputContainer:
    return open_container(io.BytesIO(description), "wav" if is_wav(description) else "matroska")


def open_sound(codec: str, description: bytes) -> InputContainer:
    """A description whose first track of sound has a decoder."""
    with suppress(av.FFmpegError):
        file = open_description(description)
        if file.streams.audio and file.streams.audio[0].codec_context:
            return file
        file.close()
    raise invalid_sound(codec)


def invalid_sound(codec: str) -> FormatError:
    return FormatError(
        f"the description of the {codec} audio track is not valid; --no-audio leaves it out"
    )


def is_wav(description: bytes) -> bool:
    return description.startswith(b"RIFF")


def scratch_file() -> av.container.OutputContainer:
    """Holds an encoder whose packets go elsewhere."""
    return av.open(io.BytesIO(), "w", "matroska")


def codec_name(stream: Stream) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else "unknown"


def copy_labels(source: Stream, target: Stream) -> None:
    target.metadata.update({k: v for k, v in source.metadata.items() if k in ("language", "title")})
    target.disposition = source.disposition


def from_av_packet(packet: av.Packet, track: int, pts: int | None = None) -> TrackPacket:
    trim = (0, 0)
    if packet.has_sidedata("skip_samples"):
        start, end = SKIP_SAMPLES.unpack_from(bytes(packet.get_sidedata("skip_samples")))
        trim = (start, end) if max(start, end) <= LONGEST_PACKET else trim
    pts = (packet.pts or 0) if pts is None else pts
    duration = packet.duration or 0
    return TrackPacket(track, pts, duration * (0 < duration <= LONGEST_PACKET), bytes(packet), trim)


def to_av_packet(packet: TrackPacket, time_base: Fraction) -> av.Packet:
    result = av.Packet(len(packet.data))  # Allocated by FFmpeg, which pads it for its decoders.
    result.update(packet.data)
    result.pts = result.dts = packet.pts
    result.duration, result.time_base, result.is_keyframe = packet.duration, time_base, True
    if any(packet.trim):
        kind = packet_sidedata_type_from_literal("skip_samples")
        trim = PacketSideData(kind, SKIP_SAMPLES.size)  # type: ignore[call-arg]
        trim.update(SKIP_SAMPLES.pack(*packet.trim))
        result.set_sidedata(trim)
    return result
