"""Runs of frames that share one QP, and can be coded again."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from math import ceil
from typing import Protocol

from codec.hybrid.encoder.capping.ledger import Entry, entry_of, seconds_of
from codec.hybrid.encoder.planning.pyramids import Group, Plan
from codec.packet import Packet

SHORTEST = Fraction(1, 2)
"""Seconds. A shorter batch says too little about the rate."""


class Recoder(Protocol):
    """What a cap needs of the encoder."""

    def packet_at(self, plan: Plan, qp: float) -> Packet: ...

    def checkpoint(self) -> Callable[[], None]:
        """A function that takes back all the frames that are coded after this call."""


@dataclass(eq=False)
class Batch:
    plans: list[Plan]
    qp: float
    rewind: Callable[[], None] = field(init=False)
    packets: list[Packet] = field(init=False)
    entries: list[Entry] = field(init=False)

    @property
    def has_key(self) -> bool:
        return any(plan.original.key for plan in self.plans)

    def code(self, coder: Recoder) -> None:
        self.rewind = coder.checkpoint()
        self.packets = [coder.packet_at(plan, self.qp) for plan in self.plans]
        self.entries = [entry_of(packet) for packet in self.packets]

    def demand(self) -> float:
        """The bits of the fullest second, were the video to go on like this."""
        period = max(_duration(self.plans), SHORTEST)
        keys = [e for e, packet in zip(self.entries, self.packets, strict=True) if packet.key]
        recurring = [entry for entry in self.entries if [entry] != keys]  # A lone key does not.
        forecast = [
            Entry(time + (turn + 1) * period, bits)
            for turn in range(ceil(1 / period))
            for time, bits in recurring
        ]
        return max(second.bits for second in seconds_of(self.entries + forecast))


def _duration(plans: list[Plan]) -> Fraction:
    times = [plan.original.frame.time for plan in plans]
    return max(times) - min(times) + 1 / plans[0].original.frame.format.frame_rate


def batched(groups: Iterable[Group]) -> Iterator[list[Plan]]:
    """Whole groups. A key frame joins the frames after it, which inherit its quality."""
    plans: list[Plan] = []
    for group in groups:
        is_key = group[0].original.key
        has_new_aim = plans and plans[0].original.aim != group[0].original.aim
        if has_new_aim or (is_key and plans and _duration(plans) >= SHORTEST / 2):
            yield plans
            plans = []
        plans += group
        if not is_key and _duration(plans) >= SHORTEST:
            yield plans
            plans = []
    if plans:
        yield plans
