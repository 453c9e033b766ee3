"""A cap for low delay, where only the newest frame can be coded again.

The QP follows the rate that the last second leaves room for, less a margin for key frames and
sudden changes. A frame that is too large all the same is coded again until it fits.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import exp

from codec.hybrid.encoder.capping.batches import Batch, Recoder
from codec.hybrid.encoder.capping.ledger import Entry, Ledger, seconds_of
from codec.hybrid.format.residual.steps import MOST_QP
from codec.packet import Packet
from codec.rate_control.control import MARGIN, QP_FALL, QP_RISE
from codec.rate_control.forecast import QP_PER_HALVING, qp_for
from codec.rate_control.live import RESERVE

MEMORY = 0.4
"""Seconds in which a frame's weight in the recent rate falls to 1/e."""
ALL_KEYS_MARGIN = 0.95
"""The share of the cap that is used if all frames are key frames, so that none stands out."""
MOST_OF_ITS_GROUP = 1.5
"""No frame takes more than this many times the cap's bits from one key frame to the next."""


class PacingCap:
    def __init__(self, ledger: Ledger, coder: Recoder, keyint: int) -> None:
        self.ledger, self.coder, self.keyint = ledger, coder, keyint
        self.margin = ALL_KEYS_MARGIN if keyint == 1 else MARGIN
        self.bits = self.seconds = 0.0
        """Fading sums over the recent frames: their bits if scaled to QP 0, and their time."""

    def packets(self, batches: Iterable[Batch]) -> Iterator[Packet]:
        qp, previous = 0.0, None
        for batch in batches:
            original = batch.plans[0].original
            frame = original.frame
            interval = min(float(1 / frame.format.frame_rate), 1)
            elapsed = interval if previous is None else float(frame.time - previous)
            shared, qp = self._seconds_with(frame.time), max(qp, batch.least_qp)
            step = min(max(self._steady_qp(shared) - qp, -QP_FALL * elapsed), QP_RISE * elapsed)
            batch.qp, previous = min(max(qp + step, batch.least_qp), MOST_QP), frame.time
            qp = batch.qp if batch.qp > batch.least_qp else 0
            # A large frame must leave something to those that will share a second with it.
            room = min(
                self.ledger.cap * (1 - RESERVE * max(left - interval, 0)) - bits
                for left, bits in shared
            )
            room = min(room, MOST_OF_ITS_GROUP * self.ledger.cap * self.keyint * interval)
            self._code_within(room, batch)
            if self.keyint == 1:  # The next frame will need as high a QP as this one did.
                qp = batch.qp if batch.qp > batch.least_qp else 0
            if self.keyint == 1 or not original.key:  # A lone key frame says nothing of the rate.
                self._learn(batch, elapsed)
            self.ledger.add(batch.entries)
            yield from batch.packets

    def _seconds_with(self, now: Fraction) -> list[tuple[float, float]]:
        """For each second that will hold a frame at `now`: the time left in it, and its bits."""
        seconds = seconds_of([*self.ledger.known(), Entry(now, 0)])
        return [(float(start + 1 - now), bits) for start, bits in seconds if now - 1 < start <= now]

    def _steady_qp(self, shared: list[tuple[float, float]]) -> float:
        if not self.seconds:
            return 0
        pace = self.margin * min((self.ledger.cap - bits) / left for left, bits in shared)
        return qp_for(self.bits / self.seconds, pace)

    def _code_within(self, room: float, batch: Batch) -> None:
        batch.code(self.coder)
        batch.review(self.coder)
        while (bits := batch.entries[0].bits) > room and batch.qp < MOST_QP:
            batch.qp = min(batch.qp + qp_for(bits, MARGIN * room), MOST_QP)
            batch.rewind()
            batch.code(self.coder)

    def _learn(self, batch: Batch, elapsed: float) -> None:
        kept = exp(-elapsed / MEMORY)
        gain = 2 ** (batch.qp / QP_PER_HALVING)
        self.bits = kept * self.bits + gain * batch.entries[0].bits
        self.seconds = kept * self.seconds + elapsed
