"""Writing packets to an .lqv stream, in one pass."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import BinaryIO

from bitstream.chunks import (
    AUDIO,
    AUDIO_TRACK,
    DURATION,
    INTERRUPTED,
    ORIGIN,
    SUBTITLE,
    SUBTITLE_TRACK,
    SYNC,
    pack_chunk,
)
from bitstream.errors import SettingError
from bitstream.fields import fraction
from codec.packet import Packet, StreamHeader
from pipelines.extras import Extras
from pipelines.files import Place, open_output
from pipelines.lqv.header import pack_sync
from pipelines.lqv.index import SyncPoint, pack_end
from pipelines.lqv.side_chunks import pack_opening, pack_packet, pack_track
from pipelines.lqv.timing import FrameGrid
from pipelines.tracks import Audio, Time


def write_lqv(
    packets: Iterable[Packet],
    target: Place,
    *,
    audio: Audio | None = None,
    extras: Extras | None = None,
    overwrite: bool = False,
) -> int:
    """Write an .lqv file and return its size. A path is replaced only once the file is whole."""
    with open_output(target, overwrite) as file:
        writer = LqvWriter(file, audio, extras)
        for packet in packets:
            writer.write(packet)
        writer.finish()
    return writer.size


class LqvWriter:
    """Takes one packet at a time, and flushes each so that a reader never waits for it."""

    def __init__(
        self,
        file: BinaryIO,
        audio: Audio | None = None,
        extras: Extras | None = None,
        origin: bytes = b"",
    ) -> None:
        self.size = 0
        self.audio_size = self.extras_size = 0
        self._file, self._origin = file, origin
        self._audio, self._extras = audio or Audio(), extras or Extras()
        self._header: StreamHeader | None = None
        self._points: list[SyncPoint] = []
        self._frames = 0
        self._previous_pts = self._latest_pts = 0

    @property
    def video_size(self) -> int:
        return self.size - self.audio_size - self.extras_size

    def write(self, packet: Packet) -> None:
        self._check(packet)
        if packet.key:
            if self._points:
                self._write_tracks(packet.time)
            self._write_sync(packet)
        if packet.duration is not None:
            self._write_chunk(DURATION, _pack_duration(packet.duration))
        tag, timing = self._grid.pack(packet.pts, self._previous_pts)
        self._write_chunk(tag, timing + packet.data)
        self._frames += 1
        self._previous_pts, self._latest_pts = packet.pts, max(self._latest_pts, packet.pts)
        if self._audio.tracks or self._extras.subtitles.tracks:
            self._write_tracks(self._latest_pts * packet.header.format.time_base)
        self._file.flush()

    def finish(self, interruption: bytes | None = None) -> None:
        """Write the remaining tracks and the end of the stream. The file stays open.

        `interruption` marks it as stopped early, with bytes by which its maker will know it.
        """
        if not self._points:
            raise SettingError("there are no frames to write")
        if interruption is None:
            self._write_tracks(math.inf)
        else:  # The sound has been read further than the frames were coded.
            self._write_tracks(self._grid.end(self._latest_pts, None))
            self._write_chunk(INTERRUPTED, interruption)
        self._put(pack_end(self._points, self._frames, self.size))
        self._file.flush()

    def _check(self, packet: Packet) -> None:
        if not isinstance(packet, Packet):
            raise SettingError(
                f"an .lqv file holds packets, not {type(packet).__name__}s: end the chain with "
                "a coder, and an open coder with an entropy stage such as Range()"
            )
        if self._header is None:
            if not packet.key:
                raise SettingError("a stream must start with a key frame")
        elif packet.header.format.time_base != self._header.format.time_base:
            raise SettingError("the time base cannot change within a stream")
        elif not packet.key and packet.header != self._header:
            raise SettingError("the format and the chain can change only at a key frame")
        elif packet.pts == self._previous_pts or packet.pts <= (
            self._latest_pts if packet.key else self._points[-1].pts
        ):
            raise SettingError(f"timestamps must rise, but frame {self._frames} has {packet.pts}")

    def _write_sync(self, packet: Packet) -> None:
        self._header, self._grid = packet.header, FrameGrid(packet.header.format)
        self._previous_pts = self._latest_pts = packet.pts
        self._points.append(SyncPoint(self.size, self._frames, packet.pts))
        self._write_chunk(SYNC, pack_sync(self._frames, packet.pts, packet.header))
        if self._origin and not self._frames:
            self._write_chunk(ORIGIN, self._origin)
        for number, track in enumerate(self._audio.tracks):
            self.audio_size += self._write_chunk(AUDIO_TRACK, pack_track(number, track))
        for number, track in enumerate(self._extras.subtitles.tracks):
            self.extras_size += self._write_chunk(SUBTITLE_TRACK, pack_track(number, track))
        for tag, body in () if self._frames else pack_opening(self._extras):
            self.extras_size += self._write_chunk(tag, body)

    def _write_tracks(self, before: Time) -> None:
        for packet in self._audio.take(before):
            self.audio_size += self._write_chunk(AUDIO, pack_packet(packet))
        for packet in self._extras.subtitles.take(before):
            self.extras_size += self._write_chunk(SUBTITLE, pack_packet(packet))

    def _write_chunk(self, tag: int, body: bytes) -> int:
        return self._put(pack_chunk(tag, body, self._frames - self._points[-1].number))

    def _put(self, data: bytes) -> int:
        self._file.write(data)
        self.size += len(data)
        return len(data)


def _pack_duration(seconds: Fraction) -> bytes:
    """As near as a ratio of two 31-bit numbers comes."""
    if not 0 < seconds < math.inf:
        raise SettingError(f"a frame's duration must be above zero, not {seconds}")
    most = (1 << 31) - 1
    within = min(max(Fraction(seconds), Fraction(1, most)), Fraction(most))
    return fraction(within.limit_denominator(most // math.ceil(within)))
