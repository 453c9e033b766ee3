"""Putting carried audio into an output file."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction

import av
from av.container import OutputContainer

from pipelines.media.carried.descriptions import (
    ADTS,
    LATM,
    codec_name,
    copy_labels,
    invalid_sound,
    is_wav,
    open_sound,
    to_av_packet,
)
from pipelines.media.carried.silence import GapFiller
from pipelines.media.carried.sound_survey import FLUKE, SoundSurvey
from pipelines.media.carried.speakers import follows_from_count, has_room
from pipelines.media.carried.transcoding import Shape, SoundDecoder, Transcoder
from pipelines.media.ebml import with_codec_delay
from pipelines.media.writing.movie_kinds import MovieKind
from pipelines.media.writing.muxing import Lane
from pipelines.notices import notices
from pipelines.tracks import PREROLL, Track, TrackPacket

LAYER, LAYER_2 = 0xFFE6, 0xFFE4
"""The bits of an MPEG audio header that hold its sync word and its layer, and those of layer 2."""
ROUNDING = Fraction(1, 500)
"""Seconds by which a container's times and durations may be off."""


class SoundOutput:
    """One track: copied if the file can hold it as it is, and else transcoded.

    Each packet must pass `admits` first. `add_to` goes by those that have passed by then.
    """

    def __init__(self, track: Track) -> None:
        self._track = track
        with self._template() as template:
            self._listener = SoundDecoder(template, track.time_base)
        self._stated = self._listener.shape
        self._survey = SoundSurvey(track)
        self.may_change = self._survey.may_change
        self._undecodable = 0
        self._begin: Fraction | None = None
        self._first: Fraction | None = None
        self._held: TrackPacket | None = None
        self._transcoder: Transcoder | None = None
        self._filler: GapFiller | None = None

    @property
    def has_begun(self) -> bool:
        return self._first is not None

    def admits(self, packet: TrackPacket) -> bool:
        start, end = (t * self._track.time_base for t in (packet.pts, packet.pts + packet.duration))
        if self._begin is None:
            # An edit list, or an encoder's delay, shows as samples to skip in the first packet.
            skipped = start + Fraction(packet.trim[0], self._stated.rate or 1)
            self._begin = skipped if skipped > -ROUNDING else Fraction(0)
        if not packet.data or (packet.duration and end <= self._begin - PREROLL):
            return False
        if self.may_change:
            if not (sounds := self._listener(packet)):
                self._undecodable += self.has_begun
                return False
            self._survey.add(packet, sounds)
        if self._track.codec == "mp3" and int.from_bytes(packet.data[:2]) & LAYER == LAYER_2:
            # A broadcast announces both layers alike, and a late track could not be listened to.
            description = self._track.description.replace(b"A_MPEG/L3", b"A_MPEG/L2")
            self._track = Track("mp2", self._track.time_base, description)
        self._first = start if self._first is None else self._first
        return True

    def add_to(self, file: OutputContainer, kind: MovieKind) -> None:
        if self.may_change and not self._survey.shapes():
            notices.warning("leaving out the %s audio track, which has no sound", self._track.codec)
            return
        if self._undecodable > FLUKE:
            facts = self._undecodable, self._track.codec
            notices.warning("%d packets of the %s audio cannot be decoded, and are silent", *facts)
        shapes = self._survey.shapes() or [self._stated]
        if min(shapes).rate < 1:
            raise invalid_sound(self._track.codec)
        with self._template(self._delay(shapes[0].rate)) as template:
            if reason := _why_transcode(codec_name(template), shapes, file, kind):
                decoder, codec = SoundDecoder(template, self._track.time_base), kind.sound_encoder
                self._transcoder = Transcoder(template, decoder, shapes, file, codec, self._begin)
                stream, layout = self._transcoder.stream, self._transcoder.layout
                is_narrower = not has_room(layout, [shape.layout for shape in shapes])
                result = codec_name(stream) + f", mixed down to {layout}" * is_narrower
                notices.warning("%s; transcoding to %s", reason, result)
            else:
                stream = file.add_stream_from_template(template)
                copy_labels(template, stream)
                stream.codec_context.sample_rate, stream.codec_context.layout = shapes[0]
                if self._track.codec == ADTS:
                    stream.codec_context.extradata = None  # The muxer takes it from the packets.
                self._filler = GapFiller(self._track, shapes[0]) if self.may_change else None
        self._lane = Lane(file, stream)

    def write(self, packet: TrackPacket) -> None:
        if self._held:
            self._put(self._held)
        self._held = packet

    def finish(self) -> None:
        if self._held:
            self._put(self._trimmed(self._held))
            if self._transcoder:
                self._lane.write(self._transcoder(None))

    def _put(self, packet: TrackPacket) -> None:
        if self._transcoder:
            self._lane.write(self._transcoder(packet))
        else:
            packets = [*self._filler.before(packet), packet] if self._filler else [packet]
            self._lane.write(to_av_packet(each, self._track.time_base) for each in packets)

    def _trimmed(self, last: TrackPacket) -> TrackPacket:
        """A cut shows as a duration that is shorter than the packet's sound."""
        sounds = self._listener(last) or []
        if not (sounds and last.duration):
            return last
        rate = sounds[0].sample_rate
        excess = (
            sum(sound.samples for sound in sounds) - last.duration * self._track.time_base * rate
        )
        if excess <= last.trim[1] + ROUNDING * rate:
            return last
        return replace(last, trim=(last.trim[0], round(excess)))

    def _delay(self, rate: int) -> Fraction | None:
        """How much Matroska must hide at the start, as MP4 does with all that precedes zero."""
        if self._begin is None or self._first is None:
            return None
        # A description counts in its own rate, which for a late track is only a guess.
        return (
            min(max(self._begin - self._first, Fraction(0)), Fraction(10))
            * rate
            / (self._stated.rate or rate)
        )

    @contextmanager
    def _template(self, delay: Fraction | None = None) -> Iterator[av.AudioStream]:
        description = self._track.description
        if delay is not None and not is_wav(description):
            description = with_codec_delay(description, round(delay * 10**9))
        with open_sound(self._track.codec, description) as file:
            yield file.streams.audio[0]


def _why_transcode(codec: str, shapes: list[Shape], file: OutputContainer, kind: MovieKind) -> str:
    # FFmpeg lists DTS by the name of its decoder, and takes LATM without being able to store it.
    welcome = (file.supported_codecs | {"dts"}) - {LATM} if kind.sound is None else kind.sound
    if codec not in welcome:
        return f"the output cannot hold {codec} audio"
    if len(shapes) > 1:
        return f"the {codec} audio changes its rate or its channels"
    if kind.is_matroska and codec.startswith("pcm_") and not follows_from_count(shapes[0].layout):
        return f"the output cannot say that {codec} audio is {shapes[0].layout}"
    return ""
