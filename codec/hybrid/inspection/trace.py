"""From a range coder's trace to syntax elements with their names and bits."""

from bisect import bisect_right
from collections.abc import Iterator
from functools import cache

import numpy as np

from codec.bits.range_coder import RangeCoder
from codec.hybrid.format.contexts import DECLARED
from codec.hybrid.format.elements import COORDINATE_BITS, IN_BLOCK, IN_FRAME, IN_PLANE, NAMES
from codec.hybrid.format.header import FIELD_BITS, FrameHeader
from codec.insides import Element


@cache
def _name_of(number: int) -> str:
    """An element with contexts is called after its first one, as in SPLIT[6,1,0]."""
    if number < 0:
        return NAMES[number]
    firsts = [each.first for each in DECLARED.values()]
    name, declared = list(DECLARED.items())[bisect_right(firsts, number) - 1]
    return (
        f"{name}[{','.join(map(str, np.unravel_index(number - declared.first, declared.shape)))}]"
    )


def _area_in(value: int) -> tuple[int, ...]:
    return tuple(value >> COORDINATE_BITS * i & (1 << COORDINATE_BITS) - 1 for i in range(4))


class Trace:
    """A copy of what a coder has traced of one frame."""

    def __init__(self, coder: RangeCoder, header: FrameHeader) -> None:
        self.header, self.left_out = header, max(coder.traced - coder.trace_room, 0)
        numbers, values, positions, ranges = coder.trace.array[: coder.traced].T
        self.entries = np.stack([numbers, values], -1)
        # An element narrows the range by its chance, and each byte that is shifted widens it again.
        shifted = 8 * np.diff(positions, prepend=positions[:1])
        self.bits = shifted - np.diff(np.log2(ranges), prepend=np.log2(ranges[:1]))

    def equals(self, other: "Trace") -> bool:
        return np.array_equal(self.entries, other.entries) and np.allclose(self.bits, other.bits)

    def elements(self) -> Iterator[Element]:
        for (name, bits), value in zip(FIELD_BITS.items(), self.header, strict=True):
            yield Element(None, None, name.upper(), value, bits)
        area = plane = None
        for (number, value), bits in zip(self.entries.tolist(), self.bits.tolist(), strict=True):
            if number == IN_PLANE:
                plane = value
            elif number in (IN_BLOCK, IN_FRAME):
                area, plane = _area_in(value) if number == IN_BLOCK else None, None
            else:
                yield Element(area, plane, _name_of(number), value, bits)
        if self.left_out:
            yield Element(None, None, "ELEMENTS_LEFT_OUT_OF_THE_TRACE", self.left_out, 0)
