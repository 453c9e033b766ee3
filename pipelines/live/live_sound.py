"""A source's first sound track as AAC, which every browser decodes, on the clock of its capture."""

from dataclasses import replace
from fractions import Fraction

from pipelines.media.carried.descriptions import (
    describe_track,
    from_av_packet,
    open_sound,
    scratch_file,
)
from pipelines.media.carried.transcoding import Shape, SoundDecoder, Transcoder
from pipelines.media.devices.sound_device import RATE
from pipelines.notices import notices
from pipelines.tracks import Audio, Track

LEAD = Fraction(1, 10)
"""Seconds by which sound is read ahead of the frames, since its encoder holds some back."""


class LiveSound:
    """The capture's thread fills `audio`. Whoever codes the frames must take from it."""

    def __init__(self) -> None:
        self.audio = Audio()
        self._transcoder: Transcoder | None = None

    def carry(self, source: Audio, time: Fraction, shift: Fraction, is_microphone: bool) -> None:
        """Take the sound for a frame at the source's `time`, and make it later by `shift`."""
        if not source.tracks:
            return
        track = source.tracks[0]
        if not self.audio.tracks:
            self.audio.add_track(track if is_microphone else self._start_converting(track))
            if len(source.tracks) > 1:
                notices.warning("only the first of the %d sound tracks is sent", len(source.tracks))
        for packet in source.take(time + LEAD):
            if packet.track or not packet.data:
                continue
            moved = replace(packet, pts=packet.pts + round(shift / track.time_base))
            if self._transcoder is None:
                self.audio.put(moved)
                continue
            for each in self._transcoder(moved):
                self.audio.put(from_av_packet(each, 0, each.pts or 0))

    def _start_converting(self, track: Track) -> Track:
        """Even AAC is coded anew, so that it runs on without a break where a file is looped."""
        stream = open_sound(track.codec, track.description).streams.audio[0]
        decoder = SoundDecoder(stream, track.time_base)
        shape = Shape(RATE, "mono" if stream.codec_context.channels == 1 else "stereo")
        self._transcoder = Transcoder(stream, decoder, [shape], scratch_file(), "aac", Fraction(0))
        description = describe_track(self._transcoder.stream)
        assert description
        return Track("aac", self._transcoder.time_base, description)
