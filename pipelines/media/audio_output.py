"""Putting carried audio into an output file."""

import math
from collections.abc import Container, Iterable
from dataclasses import dataclass
from fractions import Fraction

import av
from av.container import OutputContainer

from bitstream.errors import FormatError
from pipelines.audio import Audio, AudioTrack
from pipelines.files import notices
from pipelines.media.audio_codec import (
    ADTS,
    Transcoder,
    codec_name,
    copy_labels,
    open_description,
    to_av_packet,
)
from pipelines.media.pyav import ratio


@dataclass
class _Track:
    stream: av.AudioStream
    time_base: Fraction
    transcoder: Transcoder | None
    earliest: float = -math.inf
    """The least timestamp that the next packet may have, in the stream's time base."""


class AudioOutput:
    """Copies the tracks whose codecs are `welcome` in `file`, and transcodes the others."""

    def __init__(
        self, file: OutputContainer, audio: Audio, welcome: Container[str], fallback: str
    ) -> None:
        self._file, self._audio = file, audio
        self._tracks = [self._add(track, welcome, fallback) for track in audio.tracks]

    def write(self, before: Fraction | float, origin: Fraction) -> None:
        """Write what starts before a time, moved so that `origin` becomes zero."""
        for packet in self._audio.take(before):
            if packet.data and packet.track < len(self._tracks):
                track = self._tracks[packet.track]
                coded = to_av_packet(packet, track.time_base)
                self._mux(track, track.transcoder(coded) if track.transcoder else [coded], origin)

    def finish(self, origin: Fraction) -> None:
        self.write(math.inf, origin)
        for track in self._tracks:
            if track.transcoder:
                self._mux(track, track.transcoder(None), origin)

    def _add(self, track: AudioTrack, welcome: Container[str], fallback: str) -> _Track:
        with open_description(track.description) as description:
            if not description.streams.audio or not description.streams.audio[0].codec_context:
                raise FormatError(f"the description of the {track.codec} audio track is not valid")
            template = description.streams.audio[0]
            if (codec := codec_name(template)) in welcome:
                stream = self._file.add_stream_from_template(template)
                copy_labels(template, stream)
                if track.codec == ADTS:
                    stream.codec_context.extradata = None  # The muxer takes it from the packets.
                return _Track(stream, track.time_base, None)
            notices.warning("the output cannot hold %s audio; transcoding to %s", codec, fallback)
            transcoder = Transcoder(template, self._file, fallback)
            return _Track(transcoder.stream, track.time_base, transcoder)

    def _mux(self, track: _Track, packets: Iterable[av.Packet], origin: Fraction) -> None:
        time_base = ratio(track.stream.time_base)
        assert time_base is not None
        for packet in packets:
            pts = round(((packet.pts or 0) * packet.time_base - origin) / time_base)
            packet.pts = packet.dts = pts = int(max(pts, track.earliest))
            packet.duration = round((packet.duration or 0) * packet.time_base / time_base)
            packet.time_base, packet.stream = time_base, track.stream
            # Matroska's milliseconds are coarser than some packets; MP4 refuses equal times.
            track.earliest = pts + (self._file.format.name == "mp4")
            self._file.mux(packet)
