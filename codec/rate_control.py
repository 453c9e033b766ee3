"""One-pass rate control for any coder.

A frame is taken to need `weight * cost * 2 ** (-qp / 6)` bits, and the weights are learnt from the
frames so far. The base QP is the one at which frames like the recent ones would bring the bits
spent back to the target within a short horizon. Everything follows from the order of the calls,
never from the time at which they are made.
"""

import logging
from collections import deque
from collections.abc import Sequence
from math import ceil, exp, log2
from typing import NamedTuple

from codec.frame import VideoFormat

HIGHEST_QP = 51
QP_PER_HALVING = 6
PACKET_BITS = 5 * 8  # What the container adds to a frame,
SYNC_BITS = 100 * 8  # and to a key frame besides.

MEMORY = 0.4  # Seconds in which a frame's say in the weights falls to 1 / e.
HORIZON = 1.2  # Seconds in which a surplus or a debt is worked off.
MOST_SAVED = 10.0  # Seconds of unused rate that may be spent later.
QP_FALL, QP_RISE = 12, 30  # A second. Faster changes cause bursts that mislead the weights.
# With low delay, what one second may hold, in seconds of the rate. The promise is 1.5, and the
# rest is for a frame that is too large even at the highest QP.
WINDOW_LIMIT = 1.36
RESERVE = 0.5  # The share of the rate that a large frame must leave to the frames after it.
MARGIN = 0.85  # Frames aim this far below their limit.
KEY_WEIGHT = 6.0  # First guesses: a key frame against another at the same QP,
FIRST_BITS_PER_PIXEL = 3.0  # and another frame at QP 0.
SURPRISE = 3.0  # A frame this many times its expected size is believed only if the next is too.
LEAST_COST = 1e-9
KEY = -1


class Upcoming(NamedTuple):
    """What a coder knows of a frame before it codes it."""

    pts: int
    key: bool = False
    qp_offset: float = 0.0
    """What the coder will add to the base QP."""
    layer: int = 0
    """From 0. Frames of one layer, such as a layer of a pyramid, learn from each other."""
    cost: float = 1.0
    """How hard the frame looks: any positive measure that grows in step with its bits."""

    @property
    def kind(self) -> int:
        return KEY if self.key else self.layer

    def effort(self, qp: float) -> float:
        return max(self.cost, LEAST_COST) * 2 ** (-qp / QP_PER_HALVING)


class _Evidence(NamedTuple):
    """Fading sums over the frames of one kind. Their ratio is the kind's weight."""

    bits_at_qp_0: float
    cost: float
    time: float


class RateControl:
    """Call `plan` for each group of frames, and `report` for each frame once its size is known.

    Groups are planned in display order. Reports may come late and in any order. A coder that can
    code a frame again asks `retry` before it reports, and low delay needs that to hold its limit.
    """

    def __init__(self, bitrate: float, format: VideoFormat, low_delay: bool = False) -> None:
        self._bitrate = bitrate
        self._format = format
        self._low_delay = low_delay
        self._frame_time = float(1 / format.frame_rate)
        self._start: float | None = None
        self._elapsed = 0.0
        self._spent = 0.0
        self._qp = 0.0
        self._recent: deque[Upcoming] = deque()
        self._in_flight: dict[int, tuple[Upcoming, float]] = {}
        self._last_second: deque[tuple[float, float]] = deque()
        self._evidence: dict[int, _Evidence] = {}
        self._surprised = False
        self._warned = False

    def plan(self, frames: Sequence[Upcoming]) -> float:
        """The base QP for the next frames: from 0 to 51, and not always whole."""
        duration = self._advance(frames)
        qp = self._steady_qp(frames, duration)
        if self._evidence.keys() - {KEY}:
            qp = min(max(qp, self._qp - QP_FALL * duration), self._qp + QP_RISE * duration)
        self._qp = qp = min(max(qp, 0), HIGHEST_QP)

        room = MARGIN * self._room(frames[-1].pts, duration)
        qp = min(max(qp, qp_for(self._load(frames), room)), HIGHEST_QP)
        for frame in frames:
            self._in_flight[frame.pts] = frame, qp + frame.qp_offset
        return qp

    def retry(self, pts: int, qp: float, bits: int) -> int | None:
        """A higher QP, if the frame's `bits` at `qp` break a limit and it should be coded again."""
        frame, _ = self._in_flight[pts]
        room = self._room(pts, self._frame_time) - _overhead(frame)
        if bits <= room or qp >= HIGHEST_QP:
            return None
        return min(ceil(qp + qp_for(bits, MARGIN * room)), HIGHEST_QP)

    def report(self, pts: int, qp: float, bits: int) -> None:
        """A planned frame took `bits` of packet data at `qp`, its offset included."""
        frame, _ = self._in_flight.pop(pts)
        time, size = self._time(pts), bits + _overhead(frame)
        self._spent += size
        self._last_second.append((time, size))
        while self._last_second[0][0] < time - 1:
            self._last_second.popleft()

        self._learn(frame, size / frame.effort(qp))
        if qp >= HIGHEST_QP and self._debt() > 2 * self._allowed_debt() and not self._warned:
            self._warned = True
            logging.getLogger("lqv").warning(
                "%g kb/s is too low for this video: it needs more even at qp 51",
                self._bitrate / 1000,
            )

    def _learn(self, frame: Upcoming, weight: float) -> None:
        time, cost = self._time(frame.pts), frame.effort(0)
        past = self._evidence.get(frame.kind, _Evidence(0, 0, time))
        surprised = past.cost > 0 and not frame.key and weight > SURPRISE * self._weight(frame)
        if surprised and not self._surprised:  # A scene cut says little about the frames after it.
            weight = SURPRISE * self._weight(frame)
        self._surprised = surprised
        kept = exp(-abs(time - past.time) / MEMORY)
        self._evidence[frame.kind] = _Evidence(
            past.bits_at_qp_0 * kept + weight * cost, past.cost * kept + cost, time
        )

    def _time(self, pts: int) -> float:
        return float(pts * self._format.time_base)

    def _advance(self, frames: Sequence[Upcoming]) -> float:
        """Move the clock to the end of `frames`, and return how far that is."""
        times = [self._time(frame.pts) for frame in frames]
        if self._start is None:
            self._start = min(times)
        before, self._elapsed = self._elapsed, max(times) + self._frame_time - self._start
        self._spent = max(self._spent, self._bitrate * (before - MOST_SAVED))
        self._recent.extend(sorted(frames))
        oldest = min(min(times), max(times) - HORIZON)
        while len(self._recent) > 2 and self._time(self._recent[0].pts) < oldest:
            self._recent.popleft()
        return max(self._elapsed - before, 1e-6)

    def _steady_qp(self, frames: Sequence[Upcoming], duration: float) -> float:
        """The base QP that would clear the debt by the horizon."""
        recent = list(self._recent)
        span = self._time(recent[-1].pts) - self._time(recent[0].pts) + self._frame_time
        keys = [frame for frame in frames if frame.key]
        if sum(frame.key for frame in recent) > 2:  # So frequent that they are part of the flow.
            flow, keys = self._load(recent) / span, []
        elif others := [frame for frame in recent if not frame.key]:
            flow = self._load(others) / span * len(recent) / len(others)
        else:
            flow = self._load(recent) / span / KEY_WEIGHT

        horizon = max(HORIZON, duration)
        share = self._bitrate * horizon
        budget = share - self._debt() - self._bitrate * duration
        most = WINDOW_LIMIT if self._low_delay else 3
        return qp_for(flow * horizon + self._load(keys), min(max(budget, share / 5), most * share))

    def _weight(self, frame: Upcoming) -> float:
        if not self._evidence:
            first = FIRST_BITS_PER_PIXEL * self._format.width * self._format.height
            return first * (KEY_WEIGHT if frame.key else 1) / frame.effort(0)
        nearest = min(self._evidence, key=lambda kind: (abs(kind - frame.kind), -kind))
        evidence = self._evidence[nearest]
        return evidence.bits_at_qp_0 / evidence.cost * KEY_WEIGHT ** (frame.key - (nearest == KEY))

    def _load(self, frames: Sequence[Upcoming]) -> float:
        """The bits that `frames` would take at base QP 0."""
        return sum(self._weight(frame) * frame.effort(frame.qp_offset) for frame in frames)

    def _expected(self, without: int | None) -> list[tuple[float, float]]:
        """The time and the likely size of each frame in flight."""
        return [
            (self._time(pts), self._weight(frame) * frame.effort(qp))
            for pts, (frame, qp) in self._in_flight.items()
            if pts != without
        ]

    def _debt(self, without: int | None = None) -> float:
        expected = sum(bits for _, bits in self._expected(without))
        return self._spent + expected - self._bitrate * self._elapsed

    def _allowed_debt(self) -> float:
        """One second's worth at first, and 4% of the whole from ten seconds on."""
        return self._bitrate * max(1 - 0.06 * self._elapsed, 0.04 * self._elapsed)

    def _room(self, pts: int, duration: float) -> float:
        """The most bits that what is coded next, up to `pts`, may take."""
        room = max(self._allowed_debt() - self._debt(pts), RESERVE * self._bitrate * duration)
        if not self._low_delay:
            return room
        # Each window that holds this frame starts with it or with one of the frames before it.
        now, held = self._time(pts), 0.0
        earlier = [entry for entry in (*self._last_second, *self._expected(pts)) if entry[0] < now]
        for time, bits in sorted([*earlier, (now, 0.0)], reverse=True):
            if time < now - 1:
                break
            held += bits
            room = min(room, self._bitrate * (WINDOW_LIMIT - RESERVE * (time + 1 - now)) - held)
        return room


def _overhead(frame: Upcoming) -> int:
    return PACKET_BITS + SYNC_BITS * frame.key


def qp_for(bits: float, wanted: float) -> float:
    """By how much QP must rise to turn `bits` into `wanted`."""
    return QP_PER_HALVING * log2(max(bits, 1) / max(wanted, 1))
