"""A cap for low delay, where only the newest frame can be coded again.

The QP follows the rate that the last second leaves room for, less a margin for key frames and
sudden changes. A frame that is too large all the same is coded again until it fits.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction
from math import exp

from codec.hybrid.encoder.capping.batches import Batch, Recoder
from codec.hybrid.encoder.capping.ledger import Entry, Ledger, seconds_of
from codec.hybrid.encoder.planning.pyramids import Group
from codec.hybrid.format.residual.steps import MOST_QP
from codec.packet import Packet
from codec.rate_control import MARGIN, MEMORY, QP_FALL, QP_PER_HALVING, QP_RISE, RESERVE, qp_for


class PacingCap:
    def __init__(self, ledger: Ledger, coder: Recoder) -> None:
        self.ledger, self.coder, self.least_qp = ledger, coder, 0.0
        # Fading sums over the frames other than keys: their bits at the least QP, and their time.
        self.bits = self.seconds = 0.0

    def packets(self, groups: Iterable[Group]) -> Iterator[Packet]:
        qp, previous = self.least_qp, None
        for plans in groups:
            frame, least_qp = plans[0].original.frame, plans[0].original.aim.qp
            if least_qp != self.least_qp:
                self.bits *= 2 ** ((self.least_qp - least_qp) / QP_PER_HALVING)
                qp = self.least_qp = least_qp
            interval = min(float(1 / frame.format.frame_rate), 1)
            elapsed = interval if previous is None else float(frame.time - previous)
            shared = self._seconds_with(frame.time)
            step = min(max(self._steady_qp(shared) - qp, -QP_FALL * elapsed), QP_RISE * elapsed)
            qp, previous = min(max(qp + step, self.least_qp), MOST_QP), frame.time
            # A large frame must leave something to those that will share a second with it.
            room = min(
                self.ledger.cap * (1 - RESERVE * max(left - interval, 0)) - bits
                for left, bits in shared
            )
            batch = self._within(room, Batch(plans, qp))
            if not plans[0].original.key:
                self._learn(batch, elapsed)
            self.ledger.add(batch.entries)
            yield from batch.packets

    def _seconds_with(self, now: Fraction) -> list[tuple[float, float]]:
        """For each second that will hold a frame at `now`: the time left in it, and its bits."""
        seconds = seconds_of([*self.ledger.entries, Entry(now, 0)])
        return [(float(start + 1 - now), bits) for start, bits in seconds if start + 1 > now]

    def _steady_qp(self, shared: list[tuple[float, float]]) -> float:
        if not self.seconds:
            return self.least_qp
        pace = MARGIN * min((self.ledger.cap - bits) / left for left, bits in shared)
        return self.least_qp + qp_for(self.bits / self.seconds, pace)

    def _within(self, room: float, batch: Batch) -> Batch:
        batch.code(self.coder)
        while (bits := batch.entries[0].bits) > room and batch.qp < MOST_QP:
            batch.qp = min(batch.qp + qp_for(bits, MARGIN * room), MOST_QP)
            batch.rewind()
            batch.code(self.coder)
        return batch

    def _learn(self, batch: Batch, elapsed: float) -> None:
        kept = exp(-elapsed / MEMORY)
        gain = 2 ** ((batch.qp - self.least_qp) / QP_PER_HALVING)
        self.bits = kept * self.bits + gain * batch.entries[0].bits
        self.seconds = kept * self.seconds + elapsed
