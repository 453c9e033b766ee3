"""Writes the random bytes of frames in which some decisions are given."""

import numpy as np

from tests.reference.blocks import read_roots
from tests.reference.common import RangeDecoder
from tests.reference.decoder import frames_of
from tests.reference.frames import Frame


class _Steered(RangeDecoder):
    """Makes up its bits, and keeps in `low` the least code that would be read as them."""

    def __init__(self, states, given, random):
        super().__init__(b"", states)
        self.given, self.random, self.wanted = given, random, None

    def bit(self, context):
        self._want(context)
        return super().bit(context)

    def flag(self, name):
        self._want(name)
        return super().flag(name)

    def chance(self, ones):
        self._want("rare")
        return super().chance(ones)

    def check(self, count, expected):
        for place in reversed(range(count)):
            self.wanted = expected >> place & 1
            self.raw(1)

    def _want(self, key):
        self.wanted = self.given.get(key)
        if isinstance(self.wanted, float):
            self.wanted = int(self.random.random() < self.wanted)

    def _divide(self, ones):
        bit = int(self.random.random() * self.range < ones) if self.wanted is None else self.wanted
        self.range, self.low = (ones, self.low) if bit else (self.range - ones, self.low + ones)
        if self.range < 1 << 24:
            self.range, self.low = self.range << 32, self.low << 32 | self._take(4)
        self.wanted = None
        return bit

    def written(self):
        return self.low.to_bytes(self.position)


def _by_context(decisions):
    return {context: bit for array, bit in decisions for context in np.ravel(array).tolist()}


def steered(header, format, tools, decisions):
    """A frame's data, if it has only roots. `decisions` pairs arrays of contexts with their bit."""
    frame = Frame(header, format, tools)
    frame.inherit([])
    frame.coder = _Steered(frame.coder.states, _by_context(decisions), np.random.default_rng(0))
    read_roots(frame, varies=False)
    return header + frame.coder.written()


def steered_stream(headers, format, attachment, decisions, random, plug_in=None):
    """The data of whole frames, with the right numbers and checksums.

    Decisions may also give the chance of a 1, and name flags, or "rare" for bits at a fixed chance.
    A header that comes with its frame's data is left as it is.
    """
    given, coders = _by_context(decisions), []

    def new_coder():
        data = headers[len(coders)][2:]
        coders.append(RangeDecoder(data, None) if data else _Steered(None, given, random))
        return coders[-1]

    frames_of(headers, format, attachment, plug_in, new_coder)
    return [
        header if header[2:] else header + coder.written()
        for header, coder in zip(headers, coders, strict=True)
    ]
