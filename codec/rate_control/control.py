"""Chooses the base QP of each batch of frames, for any coder.

It looks for the one QP at which all the frames in sight would take the bits that are left for
them, since a constant QP spreads quality best. From a file, the whole video is in sight. From a
live source, the coder's look-ahead is, and the frames after that are taken to be like the last.
A batch is coded again if its size shows that its QP was so wrong as to waste bits or miss the rate.
Everything follows from the order of the calls, never from the time at which they are made.
"""

import logging
from collections.abc import Sequence
from math import exp, inf, log

import numpy as np

from codec.rate_control.forecast import (
    FORECAST,
    LADDER,
    Correction,
    Forecast,
    Outlook,
    at_qp,
    by_kind,
)
from codec.rate_control.live import Flow, Window
from codec.rate_control.pieces import Share
from codec.steering import HIGHEST_QP

GRID = np.linspace(0, HIGHEST_QP, 4 * HIGHEST_QP + 1)
"""The QPs at which the curves of bits are drawn."""
MOST_TRIES = 6
"""The most QPs that one batch is tried at."""
SCENE = 3.0
"""Seconds ahead at which the recent frames' correction counts 1/e against the overall one."""
WASTE_PER_QP = log(2) / 6
"""Bits that belong to frames whose QP is one higher lose this share of their worth."""
SOFTNESS = 3.0
"""QPs of change that are avoided by using up about half of the tolerance."""
MARGIN = 0.85
"""The share of a limit that a frame aims at."""

SETTLING = 2.5
"""Seconds in which a live stream pays for its first key frame."""
CORRIDOR, CORRIDOR_AIM = 0.048, 0.035
"""From then on, the share by which its bits so far may miss, and the share that is aimed within."""
LEAST_PACE = 0.5
"""The share of the rate that a batch may take beyond the corridor, to keep the usual QP."""
MOST_PACE, MOST_WITH_LOW_DELAY = 3.0, 1.2
"""The share of the rate at which a surplus is spent."""
MOST_SAVED = 10.0
"""Seconds of unused rate that a live stream may spend later."""
REFINING_PACE = 1.05
"""With low delay, a recorded screen is not refined after a fuller second, to leave changes room."""
FULLEST_SECOND = 1.3
"""With low delay, the most that is planned for a second, in seconds of the rate."""
FREE_ENDING = 2
"""So many frames at the end are freer in their QP, and may be coded again, to land on the rate."""
QP_FALL, QP_RISE = 12, 30
"""QPs a second. A frame below its reference's QP must also refine what it inherits."""


def ceiling_of(bitrate: float, cap: float | None, low_delay: bool) -> float:
    """The mean rate that a hard scene reaches, given the limits on each second."""
    return min(0.85 * (cap or inf), 1.05 * bitrate) if low_delay else 0.75 * (cap or inf)


def qp_at(curve: np.ndarray, bits: float) -> float:
    """The lowest QP at which a curve on the GRID is down to `bits`."""
    falling = np.minimum.accumulate(curve) - 1e-6 * GRID
    return float(np.interp(-bits, -falling, GRID))


class RateControl:
    """For each batch in display order: `plan`, code, `review` until it is content, and `report`.

    Without a share of a file, frames must be announced by `expect` before they are planned.
    """

    def __init__(
        self, bitrate: float, low_delay: bool, cap: float | None = None, share: Share | None = None
    ) -> None:
        self.bitrate, self.low_delay, self.cap, self.share = bitrate, low_delay, cap, share
        self.outlook = Outlook(share.forecast if share else np.zeros(0, FORECAST))
        self.is_open = share is None
        """Whether frames may follow those in the outlook."""
        self.granted = self.left = share.bits if share else 0.0
        """Bits up to the end of the outlook: in all, and those that are not spent yet."""
        self.horizon = 0.8 if low_delay else 2.0
        """Seconds in which a live stream works off a surplus or a debt."""
        memory = 0.4 if low_delay and not share else 1.5
        self.correction = Correction(memory, doubt=bitrate * (0.2 if share else 0.02))
        self.flow, self.window = Flow(memory), Window()
        self.span = (inf, -inf)
        """The seconds at which the announced frames begin and end."""
        self.unusable = 0.0
        """Seconds at the end whose share of the cap goes to the next piece."""
        self.last_qp = 0.0
        self.usual_qp: float | None = None
        """The mean base QP of about the last second. None before the first batch."""
        self._has_warned = False

    def expect(self, frames: Forecast, bitrate: float) -> None:
        """The next frames of a live stream, and the rate for them."""
        start, end = min(self.span[0], frames["time"][0]), float(frames["end"][-1])
        more = bitrate * (end - max(self.span[1], start))
        saved = min(self.left * bitrate / self.bitrate, bitrate * MOST_SAVED)
        self.granted, self.left = self.granted + more, saved + more
        self.bitrate, self.span = bitrate, (start, end)
        self.outlook = Outlook(np.concatenate([self.outlook.frames, frames]))
        self.flow.add(frames)

    def close(self) -> None:
        """No frames follow those that were announced."""
        self.is_open = False

    def is_most_of_the_rest(self, count: int) -> bool:
        """Whether the next `count` frames outweigh all those after them, in a file."""
        bits = self.outlook.frames["bits"][:, len(LADDER) // 2]
        return bool(bits[:count].sum() > bits[count:].sum())

    def plan(self, count: int) -> float:
        """The base QP for the next `count` frames: from 0 to 51, and not always whole."""
        self.batch = self.outlook.take(count)
        self.tries: dict[float, float] = {}
        """The batch's bits at each QP that it was coded at."""
        own = self._own_curve(self.correction)
        return self._best_qp(own, *self._rest(self.correction))

    def review(self, qp: float, sizes: Sequence[float]) -> float | None:
        """Another QP, if the batch should be coded again. `sizes` are its frames' `file_bits`."""
        is_repeat, bits = qp in self.tries, float(sum(sizes))
        self.tries[qp] = bits
        if self.low_delay and bits <= self._room() and self._may_refine() and not self._is_ending():
            return None  # The next frame can make up for it, and time is short.
        correction = self._corrected(qp, sizes)
        own, (rest, budget) = self._own_curve(correction), self._rest(correction)
        best = self._best_qp(own, rest, budget)
        if bits > self._room():
            return min(max(best, qp + 1), HIGHEST_QP) if qp < HIGHEST_QP else None
        if is_repeat or abs(best - qp) < 0.02:
            return None
        if len(self.tries) >= MOST_TRIES:
            return self._best_try(qp, float(np.interp(best, GRID, own)))
        least, most = self._corridor(CORRIDOR, own)
        if not least <= bits <= most:
            return best
        left, slack = budget - bits, self._slack()
        if not self.is_open and not rest[-1] - slack <= left <= rest[0] + slack:
            return best  # No QP of the other frames would bring the total within the tolerance.
        if not (self.is_open or len(self.outlook.frames)):
            return None
        others_qp = qp_at(rest + self._leeway(), left)
        misplaced = abs(np.interp(best, GRID, own) - bits) * abs(others_qp - qp)
        return best if WASTE_PER_QP * misplaced > self._worth_a_try(budget) else None

    def report(self, qp: float, sizes: Sequence[float]) -> None:
        """The batch is final."""
        self.correction = self._corrected(qp, sizes)
        self.left -= sum(sizes)
        self.window.add(self.batch["time"][0], sum(sizes) / self.bitrate)
        usual, is_small = self.usual_qp, sum(sizes) < LEAST_PACE * self.bitrate * self._duration()
        if usual is None:
            self.last_qp = self.usual_qp = qp
        elif not (self.low_delay and is_small and qp > self.last_qp):
            # A small frame mostly shows its reference, so its high QP leaves nothing to refine.
            self.last_qp, self.usual_qp = qp, qp + (usual - qp) * exp(-self._duration())
        self._warn_of_a_miss(qp, sum(sizes))

    def _best_try(self, qp: float, wanted: float) -> float | None:
        """Bits can move in steps, so the nearest has to do, unless all tries were far too large."""
        fitting = (each for each, size in self.tries.items() if size <= self._room())
        best = min(fitting, key=lambda each: _distance(self.tries[each], wanted))
        is_over = min(self.tries.values()) > wanted + max(self._slack(), 0.1 * wanted)
        if is_over and max(self.tries) < HIGHEST_QP:
            return min(max(self.tries) + SOFTNESS, HIGHEST_QP)
        return None if best == qp else best

    def _duration(self) -> float:
        return float(self.batch["end"][-1] - self.batch["time"][0])

    def _is_paced(self) -> bool:
        """Whether the QP has to follow the scenes, so that it is far from constant."""
        return self.is_open or self.low_delay

    def _is_ending(self) -> bool:
        return not self.is_open and len(self.outlook.frames) < FREE_ENDING

    def _room(self) -> float:
        return self.bitrate * self.window.room(self.batch["time"][0]) if self.low_delay else inf

    def _corridor(self, width: float, own: np.ndarray) -> tuple[float, float]:
        """The fewest and most bits with which the batch keeps a live stream near its rate.

        With low delay a single frame matters too little, and the short horizon does this work.
        """
        (start, last), end = self.span, float(self.batch["end"][-1])
        if self.share or self.low_delay or end - start < SETTLING:
            return 0, inf
        exact, slack = self.left - self.bitrate * (last - end), width * self.bitrate * (end - start)
        fair = self.bitrate * self._duration()
        needed = min(LEAST_PACE * fair, float(np.interp(self.usual_qp or 0, GRID, own)))
        return min(exact - slack, 2 * fair), max(exact + slack, needed)

    def _worth_a_try(self, budget: float) -> float:
        """The wasted bits that justify the time of coding a batch again."""
        return 0.005 * self.share.bits if self.share else budget * (0.1 if self.low_delay else 0.03)

    def _corrected(self, qp: float, sizes: Sequence[float]) -> Correction:
        estimated = [at_qp(bits, qp) for bits in by_kind(self.batch).sum(0)]
        real = np.bincount(self.batch["key"], sizes, 2)
        return self.correction.after(
            np.array(estimated), real, self._duration(), max(self.last_qp - qp, 0)
        )

    def _own_curve(self, correction: Correction) -> np.ndarray:
        """The batch's bits on the GRID. It passes through what the batch was measured at."""
        bits = correction.factors[1] @ by_kind(self.batch).sum(0)
        if not self.tries:
            return at_qp(bits, GRID) + self._refining(correction) * self._is_paced()
        errors = {qp: log(size / at_qp(bits, qp)) for qp, size in self.tries.items()}
        if self._may_refine() and self.last_qp > max(errors) and min(errors.values()) > 1:
            errors[self.last_qp] = 0  # The excess refined the picture, and ends at the last QP.
        qps = sorted(errors)
        return np.asarray(
            at_qp(bits, GRID) * np.exp(np.interp(GRID, qps, [errors[q] for q in qps]))
        )

    def _refining(self, correction: Correction) -> np.ndarray:
        """On the GRID, the bits that a step down from the last QP takes beyond the estimates."""
        return correction.bits_per_fall() * np.maximum(self.last_qp - GRID, 0)

    def _may_refine(self) -> bool:
        """Whether a lower QP than the last would also have to improve what the batch inherits."""
        return self.usual_qp is not None and not self.batch["key"].any()

    def _rest(self, correction: Correction) -> tuple[np.ndarray, float]:
        """The bits of the frames after the batch on the GRID, and the budget for both."""
        now, (far, near) = self.batch["time"][0], correction.factors
        ceiling = ceiling_of(self.bitrate, self.cap, self.low_delay)
        nearness = np.exp(np.minimum(now - self.outlook.seconds, 0) / SCENE)[:, None]
        factors = far + nearness * (near - far)
        seconds = (factors[:, :, None] * self.outlook.bits).sum(1)
        spans = self.outlook.spans(self.unusable)
        bits, budget = np.minimum(seconds, ceiling * spans).sum(0), self.left
        if self.share:
            return at_qp(bits, GRID), budget
        start, end = self.span
        unseen = max(now + self.horizon, start + SETTLING, end) - end if self.is_open else 0
        bits = at_qp(bits + unseen * near @ self.flow.per_second(), GRID)
        bits += unseen / self._duration() * self._refining(correction)
        fair = self.bitrate * (end + unseen - now)
        # With low delay, what the last second has left unused may be added.
        most = MOST_WITH_LOW_DELAY + max(MOST_WITH_LOW_DELAY - self.window.held(), 0)
        most = most if self.low_delay else MOST_PACE
        return bits, min(max(budget + self.bitrate * unseen, fair / 4), most * fair)

    def _slack(self) -> float:
        """The bits by which the total may miss, once its end is known."""
        if self.is_open:
            return 0
        return self.granted * (self.share.tolerance if self.share else CORRIDOR_AIM)

    def _leeway(self) -> np.ndarray | float:
        """Part of the slack acts as further frames, which give or take bits as the QP moves."""
        usual = next(iter(self.tries), None) if self.usual_qp is None else self.usual_qp
        return 0 if usual is None else 0.6 * self._slack() * np.tanh((usual - GRID) / SOFTNESS)

    def _best_qp(self, own: np.ndarray, rest: np.ndarray, budget: float) -> float:
        duration = self._duration()
        capped = inf if self.low_delay else (self.cap or inf) * max(duration, 1)
        qp = qp_at(np.minimum(own, capped) + rest + self._leeway(), budget)
        least, most = self._corridor(CORRIDOR_AIM, own)
        qp = min(qp, qp_at(own, least))
        if self._is_paced() and self._may_refine():
            if self.low_delay and self.share:  # Where bits hardly answer to the QP, it would leap.
                qp = min(qp, self.last_qp + QP_RISE * duration)
            qp = min(max(qp, self._lowest_next_qp()), self._qp_to_catch_up())
            pace = MOST_WITH_LOW_DELAY if self.is_open else REFINING_PACE
            if self.low_delay and self.batch["lone"].any() and self.window.held() > pace:
                qp = max(qp, self.last_qp)
        if self.low_delay:
            qp = max(qp, self._qp_for_the_next_second(own))
        return max(qp, qp_at(own, min(MARGIN * self._room(), capped, most)))

    def _lowest_next_qp(self) -> float:
        """It may come back three times as fast from a QP that a single frame needed."""
        fall = QP_FALL * self._duration() + SOFTNESS * self._is_ending()
        return max(self.last_qp - 3 * fall, min(self.last_qp, self.usual_qp or 0) - fall)

    def _qp_to_catch_up(self) -> float:
        """With low delay, the QP keeps falling while bits go unspent that cannot be spent later.

        In a still scene only a falling QP spends any, and their bursts mislead the correction.
        """
        frames = self.outlook.frames if len(self.outlook.frames) else self.batch
        time_left = float(frames["end"][-1] - self.batch["time"][0])
        is_behind = self.left > self.bitrate * (1.05 * time_left + 0.05 * self.is_open)
        unused = MOST_WITH_LOW_DELAY - self.window.held()
        if not (self.low_delay and is_behind and unused > 0):
            return inf
        qp = self.last_qp - QP_FALL * self._duration() * 2 * unused
        return max(min(qp, self._lowest_next_qp()) if self.batch["lone"].any() else qp, 0)

    def _qp_for_the_next_second(self, own: np.ndarray) -> float:
        """The lowest at which the frame leaves as good a QP to the others in its second."""
        near = np.minimum(*self.correction.factors)
        if self.is_open:
            bits = self.flow.per_second() * max(1 - self._duration(), 0)
        else:
            bits = self.outlook.bits_until(self.batch["time"][0] + 1)
        others, keys = (at_qp(each, GRID) for each in near[:, None] * bits)
        if not self.is_open:  # A key frame has to make do with what the second leaves it.
            keys = np.minimum(keys, (FULLEST_SECOND - 1) * self.bitrate)
        return qp_at(own + others + keys, FULLEST_SECOND * self.bitrate)

    def _warn_of_a_miss(self, qp: float, bits: float) -> None:
        is_stuck = qp >= HIGHEST_QP and bits > self.bitrate * self._duration()
        is_over = is_stuck and -self.left > max(2 * self.bitrate, 0.08 * self.granted)
        if self.share and not len(self.outlook.frames):
            if not self.share.warns or abs(self.left) <= 0.03 * self.granted:
                return
            is_over = self.left < 0
        elif not is_over or self.share:
            return
        if not self._has_warned:
            self._has_warned = True
            logging.getLogger("lqv").warning("%s", self._miss(is_over, qp))

    def _miss(self, is_over: bool, qp: float) -> str:
        wanted = f"{self.bitrate / 1000:g} kb/s"
        if is_over and qp >= HIGHEST_QP:
            return f"{wanted} is too low for this video: it needs more even at qp 51"
        reached = self.bitrate * (1 - self.left / self.granted) / 1000
        reason = ""
        if not is_over and (self.cap or self.low_delay):
            reason = ", since no second may make up for the easy ones"
        if not is_over and qp < 1:
            reason = ", since it needs no more even at qp 0"
        return f"the video takes {reached:.1f} kb/s, not {wanted}{reason}"


def _distance(bits: float, wanted: float) -> float:
    """Too many bits are worse than too few."""
    return 2 * (bits - wanted) if bits > wanted else wanted - bits
