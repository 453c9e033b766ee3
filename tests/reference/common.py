"""docs/format.md: the notation, the range coder and the interpolation filter.

This folder is a second decoder for hybrid and lossless frames, written from the specification to
show that it is complete. It shares no code with lqv, and reads the larger tables from the pages.
"""

import re
from collections import Counter
from pathlib import Path

import numpy as np

REPOSITORY = Path(__file__).parents[2]

reached = Counter()
"""The cases that decoding has met, so that tests can tell what they cover."""


def table_rows(page, pattern):
    return re.findall(pattern, (REPOSITORY / "docs" / page).read_text(encoding="utf-8"))


TAPS = {
    int(phase): [int(tap) for tap in taps.split("|")[:-1]]
    for phase, taps in table_rows("format.md", r"\| (\d+) \|((?: -?\d+ \|){8})")
}


def length(value):
    return int(value).bit_length()


def clamp(value, low, high):
    return min(max(value, low), high)


def to_front(values, value):
    values.pop(values.index(value) if value in values else -1)
    values.insert(0, value)


def clip(samples):
    return np.clip(samples, 0, 16383)


def wrap(values, bits, where):
    half = 1 << (bits - 1)
    wrapped = (values + half) % (2 * half) - half
    if (wrapped != values).any():
        reached["wrap", where] += 1
    return wrapped


def window(plane, x, y, width, height):
    """Part of a plane whose edges repeat for ever."""
    rows = np.clip(np.arange(y, y + height), 0, plane.shape[0] - 1)
    columns = np.clip(np.arange(x, x + width), 0, plane.shape[1] - 1)
    return plane[np.ix_(rows, columns)]


def _along_rows(samples, phase):
    width = samples.shape[1] - 7
    if phase == 0:
        return samples[:, 3 : 3 + width]
    return 2 * (4 + sum(samples[:, t : t + width] * tap >> 9 for t, tap in enumerate(TAPS[phase])))


def interpolate(plane, x, y, width, height, dx, dy):
    around = window(plane, x + (dx >> 4) - 3, y + (dy >> 4) - 3, width + 7, height + 7)
    return clip(_along_rows(_along_rows(around, dx & 15).T, dy & 15).T)


class RangeDecoder:
    """`states` has a list [fast, slow, seen] for each context, and is adapted in place."""

    def __init__(self, data, states):
        self.data, self.position, self.states = data, 0, states
        self.range, self.low = 1 << 56, self._take(7)

    def _take(self, count):
        self.position += count
        return int.from_bytes(self.data[self.position - count : self.position].ljust(count, b"\0"))

    def _divide(self, ones):
        if self.low < ones:
            bit, self.range = 1, ones
        else:
            bit, self.range, self.low = 0, self.range - ones, self.low - ones
        if self.range < 1 << 24:
            self.range, self.low = self.range << 32, self.low << 32 | self._take(4)
        return bit

    def bit(self, context):
        fast, slow, seen = self.states[context]
        bit = self._divide((self.range >> 15) * ((fast + slow) >> 2 | 1))
        shift = length(seen + 1)
        fast += (65535 * bit - fast) >> min(shift + 1, 4)
        slow += (65535 * bit - slow) >> shift
        self.states[context] = [fast, slow, seen + (shift < 7)]
        return bit

    def chance(self, ones):
        return self._divide((self.range >> 15) * ones)

    def raw(self, count):
        value = 0
        for _ in range(count):
            value = 2 * value + self._divide(self.range >> 1)
        return value

    def flag(self, name):
        """raw(1), with a name by which tests can steer it."""
        return self.raw(1)

    def check(self, count, expected):
        """raw(count), which has this value unless the stream is damaged."""
        if self.raw(count) != expected:
            raise ValueError("the stream is damaged")

    def unary(self, contexts, most):
        count = 0
        while count < most and self.bit(contexts[count]):
            count += 1
        return count

    def golomb(self):
        base, order = 0, 1
        while order < 20 and self.raw(1):
            base, order = base + (1 << order), order + 1
        return base + self.raw(order)

    def signed(self, contexts):
        size = self.unary(contexts, 8)
        if size == 8:
            size += self.golomb()
        return -size if size and self.raw(1) else size
