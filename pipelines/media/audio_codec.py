"""Audio tracks and packets to and from FFmpeg's, and transcoding where it cannot be avoided."""

import io
import struct
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

import av
from av.container import InputContainer, OutputContainer
from av.packet import PacketSideData, packet_sidedata_type_from_literal

from pipelines.audio import AudioPacket
from pipelines.media.pyav import open_container

EMPTY_CLUSTER = bytes.fromhex("1f43b67583e78100")
"""FFmpeg opens a Matroska file only if a cluster follows the header."""
DESCRIPTION_FORMATS: tuple[tuple[str, dict[str, str], bytes], ...] = (
    ("matroska", {"live": "1", "write_crc32": "0"}, EMPTY_CLUSTER),
    ("wav", {}, b""),
)
SKIP_SAMPLES = struct.Struct("<IIxx")
ADTS = "aac-adts"
"""The codec name of a track whose AAC packets each carry their own configuration."""
ENCODERS = {"aac": "fltp", "flac": "s32"}
AAC_BITS_PER_CHANNEL = 96_000
USUAL_LAYOUTS = ("mono", "stereo", "3.0", "4.0", "5.0", "5.1", "6.1", "7.1")


def describe_track(stream: av.AudioStream, extradata: bytes | None = None) -> bytes | None:
    """The header of a file with just this track. None if neither Matroska nor WAV can hold it."""
    for container, options, ending in DESCRIPTION_FORMATS:
        header = io.BytesIO()
        with suppress(ValueError, av.FFmpegError):
            with av.open(header, "w", container, options | {"fflags": "+bitexact"}) as file:
                copy = file.add_stream_from_template(stream)
                copy.codec_context.extradata = extradata or stream.codec_context.extradata
                copy_labels(stream, copy)
                file.start_encoding()
            with open_description(header.getvalue() + ending) as check:
                if [codec_name(track) for track in check.streams.audio] == [codec_name(stream)]:
                    return header.getvalue() + ending
    return None


def open_description(description: bytes) -> InputContainer:
    container = "wav" if description.startswith(b"RIFF") else "matroska"
    return open_container(io.BytesIO(description), container)


def codec_name(stream: av.AudioStream) -> str:
    return stream.codec_context.codec.canonical_name if stream.codec_context else "unknown"


def copy_labels(source: av.AudioStream, target: av.AudioStream) -> None:
    target.metadata.update({k: v for k, v in source.metadata.items() if k in ("language", "title")})
    target.disposition = source.disposition


def from_av_packet(packet: av.Packet, track: int, pts: int) -> AudioPacket:
    trim = (0, 0)
    if packet.has_sidedata("skip_samples"):
        start, end = SKIP_SAMPLES.unpack_from(bytes(packet.get_sidedata("skip_samples")))
        trim = (start, end) if max(start, end) < 1 << 31 else trim
    return AudioPacket(track, pts, max(0, packet.duration or 0), bytes(packet), trim)


def to_av_packet(packet: AudioPacket, time_base: Fraction) -> av.Packet:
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


class Transcoder:
    """Decodes a track and encodes it into a new stream of `file`, keeping its times."""

    def __init__(self, source: av.AudioStream, file: OutputContainer, codec: str) -> None:
        self._decoder = decoder = source.codec_context
        rates = av.Codec(codec, "w").audio_rates or [decoder.sample_rate]
        rate = min(rates, key=lambda rate: abs(rate - decoder.sample_rate))
        layout = USUAL_LAYOUTS[min(decoder.channels, len(USUAL_LAYOUTS)) - 1]
        stream = file.add_stream(codec, rate, layout=layout, format=ENCODERS[codec])
        assert isinstance(stream, av.AudioStream)
        self.stream, self.time_base = stream, Fraction(1, rate)
        encoder = stream.codec_context
        encoder.time_base = self.time_base
        encoder.bit_rate = min(AAC_BITS_PER_CHANNEL, 4 * rate) * encoder.channels
        encoder.open()
        copy_labels(source, stream)
        self._resampler = av.AudioResampler(ENCODERS[codec], layout, rate)

    def __call__(self, packet: av.Packet | None) -> Iterator[av.Packet]:
        """None drains it. A packet that cannot be decoded leaves a silence, as in a player."""
        with suppress(av.InvalidDataError):
            for sound in self._decoder.decode(packet):
                for resampled in self._resampler.resample(sound):
                    yield from self.stream.encode(resampled)
        if packet is None:
            for resampled in self._resampler.resample(None):
                yield from self.stream.encode(resampled)
            yield from (rest for rest in self.stream.encode(None) if rest.size)
