"""One clock for all the tracks of a recording, however often the source's own is set anew.

Tracks meet a jump at different places in the file. So a track that breaks off is held for a
moment, until the others have shown whether they jump too, and then all get the same shift.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction

import av

from pipelines.media.carried.broadcast_clock import LONGEST_GAP, PADDING

PATIENCE = 2
"""Seconds of packets by which one track of a file may trail another."""
MOST_HELD = 4096
PAUSE, STEP_BACK, KEY_STEP_BACK = 1, 0.1, 0.5


@dataclass(eq=False)
class Line:
    """One track, as the clock sees it. Times are in seconds."""

    tick: Fraction
    usual_ticks: int = 0
    shift: Fraction = Fraction(0)
    last: float | None = None
    """The stated time of its latest packet. None while its shift is in doubt."""
    passed: float = -math.inf
    """The new time of the latest packet that was let through."""
    end_ticks: int = 0
    held: list[av.Packet] = field(default_factory=list)

    @property
    def end(self) -> Fraction:
        return self.end_ticks * self.tick

    def stated(self, packet: av.Packet) -> float | None:
        ticks = packet.pts if packet.dts is None else packet.dts
        return None if ticks is None else ticks * float(self.tick)

    def start(self) -> Fraction:
        """When what is held begins to be shown. Nothing is, before a track's first key frame."""
        timed = [packet for packet in self.held if packet.pts is not None]
        keys = [packet for packet in timed if packet.is_keyframe and self.passed == -math.inf]
        ticks = min((packet.pts or 0 for packet in keys or timed), default=self.held[0].dts or 0)
        return ticks * self.tick

    def follows_on(self, shift: Fraction) -> bool:
        return (self.stated(self.held[0]) or 0) + shift >= self.passed - STEP_BACK

    def release(self, packet: av.Packet) -> av.Packet:
        if (time := self.stated(_moved(packet, self.shift, self.tick))) is not None:
            self.passed = time
        if packet.pts is not None and abs(packet.pts * self.tick - self.passed) < LONGEST_GAP:
            self.end_ticks = max(self.end_ticks, packet.pts + (packet.duration or self.usual_ticks))
        return packet


class SharedClock:
    """Closes steps back. In a broadcast it also closes jumps ahead, and starts at zero.

    `lines` are the video, first, and the sound, by stream. Other packets follow the video.
    """

    def __init__(self, lines: dict[int, Line], is_broadcast: bool) -> None:
        self._lines, self._is_broadcast = lines, is_broadcast
        self._video = next(iter(lines.values()))
        self._newest: Fraction | None = None if is_broadcast else Fraction(0)
        self._since: dict[Line, Fraction] = {}
        """How far each track had come when the first of those that are held broke off."""
        self._others: list[av.Packet] = []
        for line in () if is_broadcast else lines.values():
            line.last = -math.inf

    def __call__(self, packets: Iterable[av.Packet]) -> Iterator[av.Packet]:
        for packet in packets:
            if (line := self._lines.get(packet.stream_index)) is None:
                self._others.append(packet)
                if not self._since and self._newest is not None:
                    yield from self._settle()
                continue
            breaks = self._breaks(line, packet)
            if breaks and line.held:
                yield from self._settle()
            if breaks or line.held:
                self._since = self._since or {each: each.end for each in self._lines.values()}
                line.held.append(packet)
            else:
                yield line.release(packet)
            if self._since and self._has_waited(line):
                yield from self._settle()
        yield from self._settle()

    def _breaks(self, line: Line, packet: av.Packet) -> bool:
        last = line.last
        if self._is_broadcast:
            if (time := line.stated(packet)) is None:
                return False
            line.last = time
            return last is None or not -STEP_BACK <= time - last <= PAUSE
        if packet.pts is None:
            return False
        # Other containers may store no coding times, but no key frame is shown out of turn.
        time = packet.pts * float(line.tick)
        breaks = last is None or (packet.is_keyframe and time < last - KEY_STEP_BACK)
        line.last = time if breaks or last is None else max(time, last)
        return breaks

    def _has_waited(self, line: Line) -> bool:
        if not line.held:
            return line.end - self._since[line] >= PATIENCE
        span = (line.last or 0) - (line.stated(line.held[0]) or 0)
        return span >= PATIENCE or len(line.held) >= MOST_HELD

    def _settle(self) -> Iterator[av.Packet]:
        reached, released = max(line.end for line in self._lines.values()), []
        runs_on = any(
            line.end - end >= PAUSE and not line.held for line, end in self._since.items()
        )
        while waiting := [line for line in self._lines.values() if line.held]:
            # The programmes of one broadcast may each have a clock of their own.
            start = waiting[0].start()
            group = [line for line in waiting if abs(line.start() - start) <= LONGEST_GAP]
            if (shift := self._known_shift(group, reached, runs_on)) is None:
                shift = self._new_shift(group, reached)
            for line in group:
                line.shift, held, line.held = shift, line.held, []
                released.append([line.release(packet) for packet in held])
        others, self._others, self._since = self._others, [], {}
        yield from (_moved(packet, self._video.shift, packet.time_base) for packet in others)
        for packets in reversed(released):  # Sound first, since it is cheap to hold.
            yield from packets

    def _known_shift(self, group: list[Line], reached: Fraction, runs_on: bool) -> Fraction | None:
        """The shift in use that suits best. While any track runs on, the clock has not jumped."""
        if self._newest is None:
            return None
        start = group[0].start()
        distances = {
            shift: abs(start + shift - reached)
            for shift in (group[0].shift, self._video.shift, self._newest)
            if runs_on or all(line.follows_on(shift) for line in group)
        }
        best = min(distances, key=distances.__getitem__, default=None)
        return best if best is not None and distances[best] <= LONGEST_GAP else None

    def _new_shift(self, group: list[Line], reached: Fraction) -> Fraction:
        """The video goes straight on, unless it must wait so that no sound is lost."""
        lead = group[0]
        shift = (lead.end if lead is self._video else reached) - lead.start()
        if (whole := max(line.end - line.start() for line in group)) > shift + PADDING:
            shift = whole
        for line in self._lines.values():
            if not line.held:
                line.last = None
            if self._newest is None:
                line.shift = shift
        self._newest = shift
        return shift


def _moved(packet: av.Packet, shift: Fraction, tick: Fraction) -> av.Packet:
    if shift:
        ticks = round(shift / tick)
        packet.pts = None if packet.pts is None else packet.pts + ticks
        packet.dts = None if packet.dts is None else packet.dts + ticks
    return packet
