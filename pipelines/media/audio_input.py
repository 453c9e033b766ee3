"""Taking a source's audio packets as they are."""

import io
from collections.abc import Iterable
from dataclasses import dataclass

import av
from av.container import InputContainer

from bitstream.limits import MAX_AUDIO_TRACKS
from pipelines.audio import Audio, AudioTrack
from pipelines.files import notices
from pipelines.media.audio_codec import ADTS, Transcoder, codec_name, describe_track, from_av_packet
from pipelines.media.clock import Clock
from pipelines.media.pyav import ratio

AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)


@dataclass
class _Track:
    number: int
    clock: Clock
    transcoder: Transcoder | None


class AudioInput:
    """Adds a file's tracks to `audio` and fills it with their packets. None ignores them."""

    def __init__(self, file: InputContainer, audio: Audio | None) -> None:
        self.streams: list[av.AudioStream] = []
        self.dropped: list[str] = []
        self._audio = audio or Audio()
        self._tracks: dict[int, _Track] = {}
        for stream in file.streams.audio if audio else ():
            decoder = stream.codec_context
            is_readable = decoder and decoder.sample_rate and decoder.channels
            if not (is_readable and len(self.streams) < MAX_AUDIO_TRACKS and self._add(stream)):
                self.dropped.append(f"an audio track that cannot be read ({codec_name(stream)})")

    def take(self, packet: av.Packet) -> None:
        track = self._tracks[packet.stream.index]
        self._put(track, track.transcoder(packet) if track.transcoder else [packet])

    def finish(self) -> None:
        for track in self._tracks.values():
            if track.transcoder:
                self._put(track, track.transcoder(None))

    def _add(self, stream: av.AudioStream) -> bool:
        transcoder, carried, time_base = None, stream, ratio(stream.time_base)
        adts_config = _adts_config(stream)
        if (description := describe_track(stream, adts_config)) is None:
            notices.warning("%s audio is stored as FLAC, which is lossless", codec_name(stream))
            transcoder = Transcoder(stream, av.open(io.BytesIO(), "w", "matroska"), "flac")
            carried, time_base = transcoder.stream, transcoder.time_base
            description = describe_track(carried)
        if description is None or time_base is None:
            return False
        clock = Clock(float(1 / time_base), least_step=0)
        self._tracks[stream.index] = _Track(len(self.streams), clock, transcoder)
        codec = ADTS if adts_config else codec_name(carried)
        self._audio.add_track(AudioTrack(codec, time_base, description))
        self.streams.append(stream)
        return True

    def _put(self, track: _Track, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            pts = track.clock(packet.pts, packet.duration or 0)
            self._audio.put(from_av_packet(packet, track.number, pts))


def _adts_config(stream: av.AudioStream) -> bytes | None:
    """AAC from MPEG-TS has its configuration in each packet, but a description needs one too.

    This one is AAC-LC at the stream's rate. Decoders and muxers go by the packets.
    """
    decoder = stream.codec_context
    if codec_name(stream) != "aac" or decoder.extradata:
        return None
    rate = min(range(len(AAC_RATES)), key=lambda index: abs(AAC_RATES[index] - decoder.sample_rate))
    return (2 << 11 | rate << 7 | min(decoder.channels, 7) << 3).to_bytes(2)
