"""Silent packets for the gaps of a broadcast's sound, so that the rest can still be copied.

Timestamps tell of a gap, but many players put sample after sample, and so would run ahead.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache

import av

from pipelines.media.carried.broadcast_clock import LONGEST_GAP
from pipelines.media.carried.descriptions import ADTS
from pipelines.media.carried.transcoding import Shape
from pipelines.tracks import Track, TrackPacket

ENCODERS = {ADTS: "aac", "ac3": "ac3", "eac3": "eac3", "mp2": "mp2", "mp3": "libmp3lame"}
ADTS_HEAD = 7
MOST_PACKETS = 1000


class GapFiller:
    def __init__(self, track: Track, shape: Shape) -> None:
        self._track, self._shape = track, shape
        self._last: TrackPacket | None = None
        self._heard = 0
        """Where a player that counts samples has come to, in ticks."""

    def before(self, packet: TrackPacket) -> Iterator[TrackPacket]:
        last, self._last = self._last, packet
        if last is None or (packet.pts - self._heard) * self._track.time_base > LONGEST_GAP:
            self._heard = packet.pts
        elif last.duration and (gap := packet.pts - (end := last.pts + last.duration)) > 0:
            count = round((packet.pts - self._heard) / last.duration)
            if 0 < count <= min(MOST_PACKETS, 2 * gap / last.duration) and (
                data := self._like(last)
            ):
                self._heard += count * last.duration
                for number in range(count):
                    yield replace(last, pts=end + gap * number // count, data=data, trim=(0, 0))
        self._heard += packet.duration

    def _like(self, model: TrackPacket) -> bytes | None:
        """None if FFmpeg makes no packet of just that length."""
        if (encoder := ENCODERS.get(self._track.codec)) is None:
            return None
        seconds, is_adts = model.duration * self._track.time_base, self._track.codec == ADTS
        bit_rate = 0 if is_adts else round(len(model.data) / seconds / 1000) * 8000
        data, samples = _silence(encoder, self._shape, bit_rate)
        if not data or abs(samples - seconds * self._shape.rate) > 2:
            return None
        if not is_adts:
            return data
        # The same header, without a checksum, for one block of this length.
        head = int.from_bytes(model.data[:ADTS_HEAD]) >> 26 << 26 | 1 << 40
        return (head | (ADTS_HEAD + len(data)) << 13 | 0x7FF << 2).to_bytes(ADTS_HEAD) + data


@cache
def _silence(codec: str, shape: Shape, bit_rate: int) -> tuple[bytes, int]:
    """A packet, and the samples in it."""
    with suppress(av.FFmpegError, ValueError, IndexError):
        encoder = av.CodecContext.create(codec, "w")
        assert isinstance(encoder, av.AudioCodecContext) and encoder.codec.audio_formats
        encoder.sample_rate, encoder.layout = shape
        encoder.format, encoder.bit_rate = encoder.codec.audio_formats[0], bit_rate
        encoder.options = {"reservoir": "0"} if codec == "libmp3lame" else {}
        encoder.open()
        sound = av.AudioFrame(encoder.format.name, shape.layout, 4 * encoder.frame_size)
        for plane in sound.planes:
            plane.update(bytes(plane.buffer_size))
        sound.sample_rate = shape.rate
        return bytes((encoder.encode(sound) + encoder.encode(None))[2]), encoder.frame_size
    return b"", 0
