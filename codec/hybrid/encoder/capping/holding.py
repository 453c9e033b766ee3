"""A cap that holds a second of packets back, and codes them again if they break it.

Only a measured excess raises the QP, so a video that fits the cap is coded as if there were none.
A batch leaves once no later frame can share a second with it.
"""

from collections.abc import Iterable, Iterator
from fractions import Fraction

from codec.hybrid.encoder.capping.batches import Batch, Recoder
from codec.hybrid.encoder.capping.ledger import Entry, Ledger, bits_within, seconds_of
from codec.hybrid.format.residual.steps import MOST_QP
from codec.packet import Packet
from codec.rate_control.forecast import qp_for

AIM = 0.93
"""The share of the cap that a raised QP aims at. The margin saves most batches a second try."""
UNSEEN = 1.5
"""A change of QP that is too small to see."""
LEAST_STEP, MOST_STEP = 0.5, 5.0
"""The range of one rise in QP."""
# A frame with a lower QP than its reference must also refine what it inherits. So between key
# frames, bits can answer to the QP far more steeply than by halving every six.
CAUTION = 0.5
"""The share of a needed rise that is tried first."""
FOLLOWED = 1 / 3
"""The share of a batch's excess or slack that the next one's QP answers."""


def _bounded(qp: float, batch: Batch) -> float:
    return min(max(qp, batch.least_qp), MOST_QP)


class HoldingCap:
    def __init__(self, ledger: Ledger, coder: Recoder) -> None:
        self.ledger, self.coder = ledger, coder
        self.aim = AIM * ledger.cap
        self.held: list[Batch] = []

    def packets(self, batches: Iterable[Batch]) -> Iterator[Packet]:
        qp = 0.0
        for newest in batches:
            self.held.append(newest)
            newest.qp = _bounded(qp, newest)
            newest.code(self.coder)
            if newest.has_key:
                self._start_afresh(newest)
            newest.review(self.coder)
            self._enforce(newest)
            is_raised = newest.qp > newest.least_qp
            qp = newest.qp + FOLLOWED * qp_for(newest.demand(), self.aim) if is_raised else 0
            while max(self.held[0].entries).time + 1 <= max(newest.entries).time:
                yield from self._release()
        while self.held:
            yield from self._release()

    def _start_afresh(self, newest: Batch) -> None:
        """An easy scene need not keep the QP of a hard one before it."""
        while newest.qp > newest.least_qp:
            steps = (self._step_for(start, [newest]) for start, _ in self._seconds())
            if (step := max(qp_for(newest.demand(), self.aim), *steps)) > -UNSEEN:
                return
            self._recode([newest], step)

    def _enforce(self, newest: Batch) -> None:
        """Raise QPs until each second fits, or has none left to raise."""
        boldness = 1.0 if newest.has_key else CAUTION
        while (start := self._overfull()) is not None:
            batches = self._raisable(start)
            finer = [batch for batch in batches if batch.qp < newest.qp - LEAST_STEP]
            if newest in batches and newest.demand() > self.ledger.cap:
                batches, step = [newest], qp_for(newest.demand(), self.aim)
            elif finer and all(plan.original.key for plan in newest.plans):
                batches, step = finer, newest.qp - finer[-1].qp  # Or the newest would be starved.
            else:
                while batches[1:] and self._step_for(start, batches[1:]) < UNSEEN:
                    batches.pop(0)  # The newer ones can do it alone, with less to code again.
                step = self._step_for(start, batches)
            self._recode(batches, boldness * min(max(step, LEAST_STEP), MOST_STEP))
            boldness *= 1.15

    def _recode(self, batches: list[Batch], step: float) -> None:
        for batch in batches:
            batch.qp = _bounded(batch.qp + step, batch)
        batches[0].rewind()
        for batch in self.held[self.held.index(batches[0]) :]:
            batch.code(self.coder)

    def _release(self) -> list[Packet]:
        batch = self.held.pop(0)
        self.ledger.add(batch.entries)
        return batch.packets

    def _entries(self) -> list[Entry]:
        return self.ledger.known() + [entry for batch in self.held for entry in batch.entries]

    def _seconds(self) -> Iterator[Entry]:
        return seconds_of(self._entries())

    def _raisable(self, start: Fraction) -> list[Batch]:
        return [b for b in self.held if b.qp < MOST_QP and bits_within(start, b.entries)]

    def _overfull(self) -> Fraction | None:
        """The start of the fullest second that is over the cap and can still be mended."""
        over = [s for s in self._seconds() if s.bits > self.ledger.cap and self._raisable(s.time)]
        return max(over, key=lambda second: second.bits).time if over else None

    def _step_for(self, start: Fraction, batches: list[Batch]) -> float:
        """The change in these batches' QPs that should bring a second to the aim."""
        own = sum(bits_within(start, batch.entries) for batch in batches)
        others = bits_within(start, self._entries()) - own
        room = max(self.aim - others, (self.ledger.cap - others) / 2)
        return qp_for(own, room) if own else -MOST_QP
