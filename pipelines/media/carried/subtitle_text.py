"""Turning subtitles from one format of text into another."""

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple

import av
from av.container import OutputContainer
from av.subtitles.stream import SubtitleStream
from av.subtitles.subtitle import AssSubtitle, SubtitleSet

from pipelines.excerpt import MILLISECOND
from pipelines.media.carried.descriptions import codec_name, copy_labels, to_av_packet
from pipelines.tracks import TrackPacket

FIELDS_BEFORE_TEXT = 8
MOST_AT_ONCE = 16


class _Cue(NamedTuple):
    end: int
    line: bytes
    """As in ASS, which FFmpeg takes every format of text to and from."""


def is_text(stream: SubtitleStream) -> bool:
    """Closed captions are text too, but a packet of them is no cue."""
    return stream.codec_context.codec.text_sub and codec_name(stream) != "eia_608"


class TextConverter:
    """Encodes a track's cues into a new stream of `file`."""

    def __init__(
        self, source: SubtitleStream, tick: Fraction, file: OutputContainer, codec: str
    ) -> None:
        self._decoder, self._tick = source.codec_context, tick
        self._decoder.open(strict=False)
        stream = file.add_stream(codec)
        assert isinstance(stream, SubtitleStream)
        self.stream, self._encoder = stream, stream.codec_context
        self._encoder.subtitle_header = self._decoder.subtitle_header
        stream.time_base = self._encoder.time_base = MILLISECOND
        self._encoder.open()
        copy_labels(source, stream)
        self._can_overlap = codec != "mov_text"
        self._showing: list[_Cue] = []
        self._time = 0

    def __call__(self, packet: TrackPacket | None) -> Iterator[av.Packet]:
        """None drains it. Where the format has one cue at a time, those that overlap are joined."""
        if packet is None:
            yield from self._run_to(max((cue.end for cue in self._showing), default=0))
            return
        ticks = packet.pts, packet.pts + packet.duration
        start, end = (round(time * self._tick / MILLISECOND) for time in ticks)
        for line in self._lines(packet):
            if self._can_overlap:
                yield from self._encode(line, start, end)
            else:
                yield from self._run_to(start)
                self._showing = [*self._showing, _Cue(end, line)][-MOST_AT_ONCE:]

    def _lines(self, packet: TrackPacket) -> list[bytes]:
        with suppress(av.FFmpegError):
            parts = self._decoder.decode2(to_av_packet(packet, self._tick)) or ()
            lines = [part.ass for part in parts if isinstance(part, AssSubtitle)]
            return [line for line in lines if _text_of(line).strip()]
        return []

    def _run_to(self, time: int) -> Iterator[av.Packet]:
        while self._time < time:
            self._showing = [cue for cue in self._showing if cue.end > self._time]
            end = min([time, *(cue.end for cue in self._showing)])
            if self._showing:
                first, *others = (cue.line for cue in self._showing)
                line = rb"\N{\r}".join([first, *map(_text_of, others)])
                yield from self._encode(line, self._time, end)
            self._time = end

    def _encode(self, line: bytes, start: int, end: int) -> Iterator[av.Packet]:
        with suppress(av.FFmpegError, OverflowError):
            packet = self._encoder.encode_subtitle(SubtitleSet.create(line, 0, 0))
            packet.pts = packet.dts = start
            packet.duration, packet.time_base, packet.is_keyframe = end - start, MILLISECOND, True
            yield packet


def _text_of(line: bytes) -> bytes:
    return line.split(b",", FIELDS_BEFORE_TEXT)[-1]
