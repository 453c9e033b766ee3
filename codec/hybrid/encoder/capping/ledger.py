"""The bits in each second of display time."""

import logging
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import accumulate
from typing import NamedTuple

from bitstream.chunks import pack_chunk
from codec.packet import Packet
from codec.rate_control import SYNC_BITS

# The most that the container adds for these, in bytes.
ODD_TIMESTAMP, OWN_DURATION = 4, 14


class Entry(NamedTuple):
    time: Fraction
    bits: float


def entry_of(packet: Packet) -> Entry:
    """A packet's time, and the bits that it takes in a file, or a few more."""
    size = len(pack_chunk(0, packet.data)) + ODD_TIMESTAMP
    size += OWN_DURATION * (packet.duration is not None)
    for stage in packet.header.stages if packet.key else ():
        size += len(stage.name) + len(str(stage.settings)) + len(stage.attachment)
    return Entry(packet.pts * packet.header.format.time_base, 8 * size + SYNC_BITS * packet.key)


def seconds_of(entries: Iterable[Entry]) -> Iterator[Entry]:
    """The second that starts at each frame, with its bits. No other second holds more."""
    ordered = sorted(entries)
    times = [entry.time for entry in ordered]
    sums = [0.0, *accumulate(entry.bits for entry in ordered)]
    for index, time in enumerate(times):
        yield Entry(time, sums[bisect_left(times, time + 1)] - sums[index])


def bits_within(start: Fraction, entries: Iterable[Entry]) -> float:
    """In the second from `start`."""
    end = start + 1
    return sum(entry.bits for entry in entries if start <= entry.time < end)


class Ledger:
    """The frames that have left the encoder, for as long as a later one can share their second."""

    def __init__(self, cap: int) -> None:
        self.cap = cap
        self.entries: list[Entry] = []
        self._warned = False

    def add(self, entries: list[Entry]) -> None:
        """Frames that follow all the earlier ones."""
        self.entries += entries
        for start, bits in seconds_of(self.entries):
            if bits > self.cap and not self._warned:
                self._warned = True
                logging.getLogger("lqv").warning(
                    "the cap of %g kb/s is too low: even at the highest qp, the second from "
                    "%.2f s takes up to %g kb, and later ones may not fit either",
                    self.cap / 1000,
                    start,
                    bits / 1000,
                )
        oldest = max(entries).time - 1
        self.entries = [entry for entry in self.entries if entry.time > oldest]
