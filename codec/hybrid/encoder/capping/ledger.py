"""The bits in each second of display time."""

import logging
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import accumulate
from math import floor
from typing import NamedTuple

from bitstream.chunks import pack_chunk
from codec.header import StreamHeader
from codec.packet import Packet
from codec.rate_control.pieces import Piece

ODD_TIMESTAMP, OWN_DURATION = 4, 14
"""The most bytes that the container adds to a frame with one of these."""
SYNC, RARE_FIELDS = 50, 70
"""The same in front of a key frame, without its stages; and for HDR, rotation and the like."""
JOIN_SHARES = {
    Fraction(0): 0.4,
    **{Fraction(n, 10): 0.035 for n in range(1, 10)},
    1 - Fraction(1, 10**9): 0.285,
}
"""How two pieces divide each second that spans their join. The later piece may use the share at x
once x seconds after the join are in that second, and until then the earlier piece may. The large
shares are for the later one's key frame, and for the P frame that ends the earlier one."""


class Entry(NamedTuple):
    time: Fraction
    bits: float


def entry_of(packet: Packet) -> Entry:
    """A packet's time, and the bits that it takes in a file, or a few more."""
    size = len(pack_chunk(0, packet.data)) + ODD_TIMESTAMP
    size += OWN_DURATION * (packet.duration is not None)
    size += _sync_bytes(packet.header) if packet.key else 0
    return Entry(packet.pts * packet.header.format.time_base, 8 * size)


def _sync_bytes(header: StreamHeader) -> int:
    format, colour = header.format, header.format.colour
    rare = [colour.mastering_display, colour.content_light, format.rotation, format.mirrored]
    rare += [format.pixel_aspect != 1, format.field_order != "progressive"]
    rare += [format.within("basic") is not format]
    stages = (len(f"{each.name}{each.settings}") + len(each.attachment) for each in header.stages)
    return SYNC + RARE_FIELDS * any(rare) + sum(stages)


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

    def __init__(self, cap: int, piece: Piece) -> None:
        self.cap, self._follows = cap, piece.follows
        self.entries: list[Entry] = []
        self._reserved = [] if piece.next_start is None else self._other_piece(piece.next_start)
        self._warned = False

    def begin_at(self, time: Fraction) -> None:
        """Set the share of any piece before this one aside, as if it were frames."""
        if self._follows:
            self._follows, self.entries = False, self._other_piece(time - 1)

    def known(self) -> list[Entry]:
        """With the share of any piece after this one."""
        return self.entries + self._reserved

    def _other_piece(self, start: Fraction) -> list[Entry]:
        return [Entry(start + x, floor(share * self.cap)) for x, share in JOIN_SHARES.items()]

    def add(self, entries: list[Entry]) -> None:
        """Frames that follow all the earlier ones."""
        self.entries += entries
        for start, bits in seconds_of(self.known()):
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
