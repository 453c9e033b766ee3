"""Carrying tracks on from one stream into the next, without coding them again."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from pipelines.tracks import Time, Track, TrackPacket, Tracks


@dataclass
class _Heard:
    """The end of a track of sound so far."""

    last: TrackPacket
    before_last: TrackPacket
    excess: int = 0
    """Ticks by which its packets, played without a pause, have overrun their times at seams."""

    @property
    def end(self) -> int:
        """A cut shortens the stated duration of a last packet, but not its sound."""
        return self.last.pts + max(self.last.duration, self.before_last.duration) + self.excess


class Seam(Tracks):
    """Takes the tracks of each stream in turn from its reader, and puts them into `target`."""

    def __init__(self, target: Tracks, is_sound: bool, whole: list[Track] | None = None) -> None:
        super().__init__()
        self._target, self._is_sound = target, is_sound
        self.whole = whole or []
        """The tracks that every stream must fit. The first stream gives them, if nobody has."""
        self.misfits: dict[int, str] = {}
        """Why a track of the present stream is left out, by its number."""
        self._is_first = True
        self._by: Fraction = Fraction(0)
        self._from: Time = -math.inf
        self._until: Time = math.inf
        self._heard: dict[int, _Heard] = {}
        self._at_seam: set[int] = set()

    def follow(self, shift: Fraction, start: Time = -math.inf, end: Time = math.inf) -> None:
        """The next stream lies `shift` seconds later, and counts from `start` to `end` there."""
        self.tracks, self.misfits, self._is_first = [], {}, False
        self._by, self._from, self._until = shift, start, end
        self._at_seam = set(self._heard)

    def add_track(self, track: Track) -> None:
        number = len(self.tracks)
        self.tracks.append(track)
        if self._is_first:
            self.whole.append(track)
        for each in self.whole[len(self._target.tracks) :]:
            self._target.add_track(each)
        if number >= len(self.whole):
            self.misfits[number] = f"has a track of {track.codec} that the first lacks"
        elif reason := misfit(self.whole[number], track, self._is_sound):
            self.misfits[number] = reason

    def put(self, packet: TrackPacket) -> None:
        if packet.track >= len(self.tracks) or packet.track in self.misfits:
            return
        if not self._is_first:
            if (placed := self._placed(packet)) is None:
                return
            packet = placed
        if self._is_sound and not self._follows_on(packet):
            return
        self._target.put(packet)

    def _placed(self, packet: TrackPacket) -> TrackPacket | None:
        own, tick = self.tracks[packet.track].time_base, self.whole[packet.track].time_base
        start = packet.pts * own + self._by
        end = start + packet.duration * own
        if start >= self._until or (start < self._from and end <= self._from):
            return None
        if not self._is_sound:
            start, end = Fraction(max(start, self._from)), Fraction(min(end, self._until))
        # Within the whole, all of a packet's samples count, or the sound would run early.
        trim = (
            packet.trim[0] * (self._from == -math.inf),
            packet.trim[1] * (self._until == math.inf),
        )
        pts, duration = round(start / tick), round((end - start) / tick)
        return replace(packet, pts=pts, duration=duration, trim=trim)

    def _follows_on(self, packet: TrackPacket) -> bool:
        """At a seam, the sound goes on with the packet that begins nearest to its end."""
        heard = self._heard.setdefault(packet.track, _Heard(packet, packet))
        if packet.track in self._at_seam:
            overlap = heard.end - packet.pts
            if 2 * overlap > packet.duration or packet.pts <= heard.last.pts:
                return False
            self._at_seam.remove(packet.track)
            heard.excess = overlap if -overlap < packet.duration else 0
        heard.before_last, heard.last = heard.last, packet
        return True


def misfit(first: Track, later: Track, is_sound: bool) -> str:
    """Why the later track cannot carry on the first, as words that follow its file's name."""
    kind = "sound" if is_sound else "subtitles"
    if first.codec != later.codec:
        return f"has {later.codec} {kind}, not {first.codec}"
    if first.description == later.description or not is_sound:
        return ""
    from pipelines.media.carried.descriptions import open_sound

    def facts(track: Track) -> tuple[str, bytes]:
        with open_sound(track.codec, track.description) as file:
            sound = file.streams.audio[0].codec_context
            setup = sound.extradata or b""
            # FLAC's also has the stream's length and checksum, which decoding does not need.
            setup = setup[2:4] + sound.format.name.encode() if track.codec == "flac" else setup
            return f"{sound.sample_rate} Hz {sound.layout.name}", setup

    (shape, setup), (later_shape, later_setup) = facts(first), facts(later)
    if shape != later_shape:
        return f"has {later_shape} sound, not {shape}"
    return f"has {later.codec} sound with other coder settings" if setup != later_setup else ""
