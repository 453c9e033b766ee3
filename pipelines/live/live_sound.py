"""A source's first sound track as AAC, which every browser decodes, on the clock of its capture."""

from dataclasses import replace
from fractions import Fraction

from pipelines.media.carried.descriptions import (
    open_sound,
)
from pipelines.media.carried.transcoding import Recoder, Shape
from pipelines.media.devices.sound_device import RATE
from pipelines.notices import notices
from pipelines.tracks import Audio, Track

LEAD = Fraction(1, 10)
"""Seconds by which sound is read ahead of the frames, since its encoder holds some back."""


class LiveSound:
    """The capture's thread fills `audio`. Whoever codes the frames must take from it."""

    def __init__(self) -> None:
        self.audio = Audio()
        self._recoder: Recoder | None = None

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
            for each in self._recoder(moved) if self._recoder else [moved]:
                self.audio.put(each)

    def _start_converting(self, track: Track) -> Track:
        """Even AAC is coded anew, so that it runs on without a break where a file is looped."""
        stream = open_sound(track.codec, track.description).streams.audio[0]
        shape = Shape(RATE, "mono" if stream.codec_context.channels == 1 else "stereo")
        self._recoder = Recoder(stream, track.time_base, 0, "aac", shape, begin=Fraction(0))
        return self._recoder.track
