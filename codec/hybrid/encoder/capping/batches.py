"""Runs of frames that share one QP, and can be coded again."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil
from typing import Protocol

from codec.hybrid.encoder.capping.ledger import Entry, entry_of, seconds_of
from codec.hybrid.encoder.planning.pyramids import Group, Plan
from codec.packet import Packet
from codec.rate_control.control import RateControl
from codec.rate_control.forecast import file_bits

SHORTEST = Fraction(1, 2)
"""Seconds. A shorter batch says too little about the rate."""


class Recoder(Protocol):
    """What a batch needs of the encoder."""

    def packets_at(self, groups: Iterable[Group], qp: float | None = None) -> Iterator[Packet]: ...

    def checkpoint(self) -> Callable[[], None]:
        """A function that takes back all the frames that are coded after this call."""


@dataclass(eq=False)
class Batch:
    plans: list[Plan]
    """In coding order."""
    least_qp: float
    """The base QP that it would have without a cap."""
    control: RateControl | None = None
    qp: float = field(init=False)
    rewind: Callable[[], None] = field(init=False)
    packets: list[Packet] = field(init=False)
    entries: list[Entry] = field(init=False)
    reported_bits: int | None = None

    def __post_init__(self) -> None:
        self.qp = self.least_qp

    @property
    def has_key(self) -> bool:
        return any(plan.original.key for plan in self.plans)

    def code(self, coder: Recoder) -> None:
        self.rewind = coder.checkpoint()
        self.packets = list(coder.packets_at([self.plans], self.qp))
        self.entries = [entry_of(packet) for packet in self.packets]
        if self.control and self.reported_bits is not None:  # A cap has come back to it.
            self.control.left += self.reported_bits - sum(self._sizes())
            self.reported_bits = sum(self._sizes())

    def review(self, coder: Recoder) -> None:
        """Code it again for as long as rate control asks, but not below a QP that a cap has set."""
        floor = self.qp if self.qp > self.least_qp else 0
        while self.control and (qp := self.control.review(self.qp, self._sizes())) is not None:
            self.least_qp = qp
            if max(qp, floor) == self.qp:
                return
            self.qp = max(qp, floor)
            self.rewind()
            self.code(coder)

    def report(self) -> None:
        if self.control:
            self.control.report(self.qp, self._sizes())
            self.reported_bits = sum(self._sizes())

    def _sizes(self) -> list[int]:
        in_order = sorted(self.packets, key=lambda packet: packet.pts)
        return [file_bits(len(packet.data), packet.key) for packet in in_order]

    def demand(self) -> float:
        """The bits of the fullest second, were the video to go on like this."""
        keys = [e for e, packet in zip(self.entries, self.packets, strict=True) if packet.key]
        period = max(duration_of(self.plans), SHORTEST if len(keys) < 2 else 0)
        recurring = [entry for entry in self.entries if [entry] != keys]  # A lone key does not.
        forecast = [
            Entry(time + (turn + 1) * period, bits)
            for turn in range(ceil(1 / period))
            for time, bits in recurring
        ]
        return max(second.bits for second in seconds_of(self.entries + forecast))


def duration_of(plans: list[Plan]) -> Fraction:
    times = [plan.original.frame.time for plan in plans]
    return max(times) - min(times) + 1 / plans[0].original.frame.format.frame_rate


def batched(groups: Iterable[Group]) -> Iterator[list[Plan]]:
    """Whole groups. A key frame joins the frames after it, which inherit its quality."""
    plans: list[Plan] = []
    for group in groups:
        is_key = group[0].original.key
        if is_key and plans and duration_of(plans) >= SHORTEST / 2:
            yield plans
            plans = []
        plans += group
        if (not is_key or len(plans) > 1) and duration_of(plans) >= SHORTEST:
            yield plans
            plans = []
    if plans:
        yield plans
