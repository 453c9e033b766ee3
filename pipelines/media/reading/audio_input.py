"""Taking a source's audio packets as they are."""

from contextlib import suppress
from fractions import Fraction

import av
from av.container import InputContainer

from bitstream.limits import MAX_TRACKS
from pipelines.media.carried.broadcast_clock import BROADCAST_TICK
from pipelines.media.carried.descriptions import (
    ADTS,
    LAYOUT_TAG,
    codec_name,
    describe_track,
    from_av_packet,
)
from pipelines.media.carried.speakers import is_stated
from pipelines.media.carried.transcoding import Recoder, Shape
from pipelines.media.pyav import ratio
from pipelines.media.reading.clock import Clock
from pipelines.media.reading.decoding import Taker
from pipelines.notices import notices
from pipelines.tracks import Audio, Track

AAC_RATES = (96000, 88200, 64000, 48000, 44100, 32000, 24000, 22050, 16000, 12000, 11025, 8000)
UNHEARD = Shape(48000, "stereo")
"""For a broadcast's track that has yet to begin. Its packets will say what it is."""


class AudioInput:
    """Adds a file's tracks to `audio`. Its `takers`, by stream, fill that with their packets."""

    def __init__(self, file: InputContainer, audio: Audio | None) -> None:
        self.lost: list[str] = []
        self._tracks: dict[int, _TrackInput] = {}
        for stream in file.streams.audio if audio else ():
            if audio and len(self._tracks) < MAX_TRACKS and (track := _open(stream, audio)):
                self._tracks[stream.index] = track
            else:
                self.lost.append(f"an audio track that cannot be read ({codec_name(stream)})")
        self.takers: dict[int, Taker] = {index: track.take for index, track in self._tracks.items()}

    def finish(self) -> None:
        for track in self._tracks.values():
            track.finish()


class _TrackInput:
    def __init__(self, audio: Audio, track: Track, tick: Fraction, recoder: Recoder | None) -> None:
        self._audio, self._number, self._recoder = audio, len(audio.tracks), recoder
        audio.add_track(track)
        self._clock, self._is_broadcast = Clock(float(1 / tick), 0), tick == BROADCAST_TICK
        self._end: int | None = None
        """Of the last packet that is to be heard."""

    def take(self, packet: av.Packet) -> None:
        duration = packet.duration or 0
        if self._end is not None:
            # An edit list cuts it, or it repeats a moment where two recordings were joined.
            is_repeat = packet.pts is not None and packet.pts + duration / 2 < self._end
            if packet.is_discard or (self._is_broadcast and is_repeat):
                return
        taken = from_av_packet(packet, self._number, self._clock(packet.pts, duration))
        if not packet.is_discard:
            self._end = taken.pts + taken.duration
        for each in self._recoder(taken) if self._recoder else [taken]:
            self._audio.put(each)

    def finish(self) -> None:
        for each in self._recoder(None) if self._recoder else ():
            self._audio.put(each)


def _open(stream: av.AudioStream, audio: Audio) -> _TrackInput | None:
    decoder, tick = stream.codec_context, ratio(stream.time_base)
    if not (decoder and tick):
        return None
    if not (decoder.sample_rate and decoder.channels):
        if tick != BROADCAST_TICK:
            return None
        decoder.sample_rate, decoder.layout = UNHEARD
    is_adts = codec_name(stream) == "aac" and not decoder.extradata

    def amend(copy: av.AudioStream) -> None:
        copy.codec_context.sample_rate = decoder.sample_rate
        copy.codec_context.layout = decoder.layout
        copy.codec_context.format = decoder.format or "fltp"
        if is_adts:
            copy.codec_context.extradata = _adts_config(decoder)
        if decoder.channels > 2 and is_stated(decoder.layout):
            copy.metadata[LAYOUT_TAG] = decoder.layout.name

    if description := describe_track(stream, amend):
        track = Track(ADTS if is_adts else codec_name(stream), tick, description)
        return _TrackInput(audio, track, tick, None)
    with suppress(ValueError, av.FFmpegError):
        recoder = Recoder(stream, tick, len(audio.tracks), "flac")
        notices.warning("%s audio is stored as FLAC, which is lossless", codec_name(stream))
        return _TrackInput(audio, recoder.track, tick, recoder)
    return None


def _adts_config(decoder: av.AudioCodecContext) -> bytes:
    """AAC from MPEG-TS has its configuration in each packet, but a description needs one too.

    This one is AAC-LC at the stream's rate. Decoders and muxers go by the packets.
    """
    rate = min(range(len(AAC_RATES)), key=lambda index: abs(AAC_RATES[index] - decoder.sample_rate))
    return (2 << 11 | rate << 7 | min(decoder.channels, 7) << 3).to_bytes(2)
