"""Writes the random bytes of key frames in which some decisions are given."""

import numpy as np

from tests.reference.blocks import read_roots
from tests.reference.common import RangeDecoder
from tests.reference.frames import Frame


class _Steered(RangeDecoder):
    """Makes up its bits, and keeps in `low` the least code that would be read as them."""

    def __init__(self, states, given, random):
        super().__init__(b"", states)
        self.given, self.random, self.wanted = given, random, None

    def bit(self, context):
        self.wanted = self.given.get(context)
        return super().bit(context)

    def _divide(self, ones):
        bit = int(self.random.random() * self.range < ones) if self.wanted is None else self.wanted
        self.range, self.low = (ones, self.low) if bit else (self.range - ones, self.low + ones)
        if self.range < 1 << 24:
            self.range, self.low = self.range << 32, self.low << 32 | self._take(4)
        self.wanted = None
        return bit


def steered(header, format, tools, decisions):
    """A frame's data, if it has only roots. `decisions` pairs arrays of contexts with their bit."""
    frame = Frame(header, format, tools)
    frame.inherit([])
    given = {context: bit for array, bit in decisions for context in np.ravel(array).tolist()}
    frame.coder = _Steered(frame.coder.states, given, np.random.default_rng(0))
    read_roots(frame, varies=False)
    return header + frame.coder.low.to_bytes(frame.coder.position)
