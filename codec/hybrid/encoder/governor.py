"""Gives each group of frames its base QP: a constant one or that for a rate, under any cap."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby
from typing import Any

from codec.frame import Frame
from codec.hybrid.encoder.capping.batches import Batch, Recoder, batched, duration_of
from codec.hybrid.encoder.capping.holding import HoldingCap
from codec.hybrid.encoder.capping.ledger import Ledger
from codec.hybrid.encoder.capping.pacing import PacingCap
from codec.hybrid.encoder.planning.forecast import Forecaster
from codec.hybrid.encoder.planning.pyramids import Group, Plan
from codec.packet import Packet
from codec.rate_control.control import RateControl
from codec.rate_control.pieces import LOST_AT_A_JOIN, Piece
from codec.steering import Aim

FORESIGHT, MOST_FORESEEN = 1.0, 48
"""Of a live source without low delay, so many seconds or frames wait behind the batch at hand."""
LONGEST_ENDING = 64
"""The most frames at a file's end that may be joined into one batch."""


class Governor:
    """It lasts for a whole stream, through changes of format."""

    def __init__(self, settings: Mapping[str, Any], piece: Piece) -> None:
        self.low_delay, self.cap = settings["low_delay"], settings["max_bitrate"]
        self.keyint = settings["keyint"]
        self.aim = Aim(settings["qp"], settings["bitrate"])
        self.ledger = Ledger(self.cap, piece) if self.cap else None
        self.control: RateControl | None = None
        if piece.share:
            self.control = RateControl(piece.share.bitrate, self.low_delay, self.cap, piece.share)
            if self.cap and piece.next_start is not None:
                self.control.unusable = LOST_AT_A_JOIN

    def aim_of(self, frame: Frame) -> Aim:
        """Call it once for each frame, in display order."""
        if self.ledger:
            self.ledger.begin_at(frame.time)
        self.aim = self.aim.after(frame.steering)
        return self.aim

    def packets(self, groups: Iterable[Group], coder: Recoder) -> Iterator[Packet]:
        runs = groupby(groups, self._regime)
        if self.ledger:
            cap = (
                PacingCap(self.ledger, coder, self.keyint)
                if self.low_delay
                else HoldingCap(self.ledger, coder)
            )
            yield from cap.packets(chain.from_iterable(self._batches(*run) for run in runs))
            return
        for aim, run in runs:
            if not aim.bitrate:
                self.control = None
                yield from coder.packets_at(run)
                continue
            for batch in self._batches(aim, run):
                batch.code(coder)
                batch.review(coder)
                yield from batch.packets

    def _regime(self, group: Group) -> Aim:
        """A run of groups ends when this changes. With low delay, its rate may change."""
        aim = group[0].original.aim
        return Aim(0, 1) if aim.bitrate and self.low_delay else aim

    def _batches(self, aim: Aim, groups: Iterable[Group]) -> Iterator[Batch]:
        runs = iter(groups if self.low_delay else batched(groups))
        if not aim.bitrate:
            self.control = None
            yield from (Batch(plans, aim.qp) for plans in runs)
            return
        for plans in runs:
            control = self.control
            if not (control and control.share and len(control.outlook.frames) >= len(plans)):
                yield from self._live(chain([plans], runs), plans[0].original.frame)
                return
            left = len(control.outlook.frames)
            may_join = left <= LONGEST_ENDING and not (self.low_delay or self.cap)
            if may_join and control.is_most_of_the_rest(len(plans)):
                # Frames with so few bits could make up for this batch only by a wild QP.
                while len(plans) < left and (more := next(runs, None)):
                    plans = plans + more
            yield from _planned_by(control, plans)

    def _live(self, runs: Iterable[list[Plan]], first: Frame) -> Iterator[Batch]:
        forecaster, waiting = Forecaster(first.format, self.low_delay), deque[list[Plan]]()
        for plans in runs:
            bitrate = plans[0].original.aim.bitrate
            assert bitrate
            if not (self.control and self.control.is_open):
                self.control = RateControl(bitrate, self.low_delay, self.cap)
            self.control.expect(forecaster.forecast(plans), bitrate)
            waiting.append(plans)
            while waiting and (self.low_delay or _sees_far_enough(waiting)):
                yield from _planned_by(self.control, waiting.popleft())
        if self.control and waiting:
            self.control.close()
            while waiting:
                yield from _planned_by(self.control, waiting.popleft())


def _sees_far_enough(waiting: deque[list[Plan]]) -> bool:
    later = [plan for plans in list(waiting)[1:] for plan in plans]
    return bool(later) and (len(later) >= MOST_FORESEEN or duration_of(later) >= FORESIGHT)


def _planned_by(control: RateControl, plans: list[Plan]) -> Iterator[Batch]:
    """The batch is reported when the next is asked for, and so after any cap has had its say."""
    yield (batch := Batch(plans, control.plan(len(plans)), control))
    batch.report()
