"""Making a clip's sound into what every browser decodes."""

import av

from pipelines.media.carried.descriptions import (
    ADTS,
    open_sound,
)
from pipelines.media.carried.sound_survey import SoundSurvey
from pipelines.media.carried.transcoding import Recoder, Shape, SoundDecoder
from pipelines.notices import notices
from pipelines.tracks import Audio, Track, TrackPacket

LAYOUTS = ("mono", "stereo", "5.1", "5.1(side)")
"""Those that Web Audio mixes down without losing a speaker."""
AAC_KINDS = (2, 5, 29)
"""AAC-LC and the two versions of HE-AAC."""
HIGHEST_RATE = 48000


class WebSound:
    """Must `listen` to all of the sound, then `choose`, and can then `convert` it into `result`."""

    def __init__(self, is_wanted: bool) -> None:
        self.result = Audio()
        self._is_wanted, self._is_dropped = is_wanted, False
        self._tracks: list[_WebTrack] = []

    def listen(self, audio: Audio) -> None:
        if not self._is_wanted:
            self._is_dropped |= bool(audio.tracks)
            audio.discard()
            return
        self._tracks += map(_WebTrack, audio.tracks[len(self._tracks) :])
        for packet in audio.take():
            self._tracks[packet.track].listen(packet)

    def choose(self) -> bool:
        """Whether anything changes."""
        for number, track in enumerate(self._tracks):
            self.result.add_track(track.choose(number))
        return self._is_dropped or any(track.recoder for track in self._tracks)

    def convert(self, audio: Audio) -> None:
        for packet in audio.take():
            if self._is_wanted:
                self._put(packet.track, packet)

    def finish(self) -> None:
        for number in range(len(self._tracks)):
            self._put(number, None)

    def _put(self, number: int, packet: TrackPacket | None) -> None:
        if recoder := self._tracks[number].recoder:
            for each in recoder(packet):
                self.result.put(each)
        elif packet:
            self.result.put(packet)


class _WebTrack:
    def __init__(self, track: Track) -> None:
        self._track = track
        self._listener = SoundDecoder(self._stream(), track.time_base)
        self._survey = SoundSurvey(track)
        self.recoder: Recoder | None = None

    def listen(self, packet: TrackPacket) -> None:
        if packet.data and not self._survey.is_settled:
            self._survey.add(packet, self._listener(packet) or [])

    def choose(self, number: int) -> Track:
        shapes, stream = self._survey.shapes(), self._stream()
        if not shapes or (len(shapes) == 1 and self._is_universal(stream, shapes[0])):
            return self._track
        rate = min(max(shape.rate for shape in shapes), HIGHEST_RATE)
        layout = "mono" if all(shape.layout == "mono" for shape in shapes) else "stereo"
        notices.warning(
            "converting the %s audio to %s AAC, for browsers", self._track.codec, layout
        )
        self.recoder = Recoder(stream, self._track.time_base, number, "aac", Shape(rate, layout))
        return self.recoder.track

    def _is_universal(self, stream: av.AudioStream, shape: Shape) -> bool:
        context = stream.codec_context
        if shape.layout not in LAYOUTS or shape.rate != context.sample_rate:
            return False
        if self._track.codec == "aac":
            # The player puts ADTS headers on it, which need a rate and a layout from their lists.
            config = int.from_bytes((context.extradata or b"")[:2])
            return config >> 11 in AAC_KINDS and config >> 7 & 15 < 12 and config >> 3 & 15 > 0
        return self._track.codec in (ADTS, "mp3")

    def _stream(self) -> av.AudioStream:
        return open_sound(self._track.codec, self._track.description).streams.audio[0]
