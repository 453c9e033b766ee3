"""The syntax of a unit's levels."""

from bisect import bisect_right

import numpy as np

from tests.reference.common import length, reached
from tests.reference.frames import C

HOODS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 32, 48, 80, 160)
LOW_BITS = [0] * 12 + [1, 2, 2, 4]
REGIONS = (1, 3, 8)
BANDS = ((0, 1, 4, 4), (0, 1, 2, 4), (0, 1, 3, 5), (6, 6, 7, 7))
NEXT_STATES = ((0, 5, 1, 6, 2, 4, 3, 7), (2, 7, 3, 4, 0, 6, 1, 5))
"""After an even index, and after an odd one."""


def _scan(columns, rows):
    places = [(c, r) for c in range(columns) for r in range(rows)]
    return sorted(places, key=lambda place: (sum(place), place[0]))


PLACES = _scan(4, 4)


def read_levels(frame, unit, intra):
    coder, w, h = frame.coder, unit.area.w, unit.area.h
    family = 2 if unit.plane else intra
    column = _read_coordinate(coder, C.LAST[family][0], w)
    row = _read_coordinate(coder, C.LAST[family][1], h)
    kind = 3 if unit.plane else (w * h > 32) + (w * h > 128)
    reader = _Groups(coder, frame.tools, kind)
    groups = _scan(min(w, 32) // 4, min(h, 32) // 4)
    last = groups.index((column // 4, row // 4))
    reader.read(*groups[last], PLACES.index((column % 4, row % 4)), is_last=True)
    for group in reversed(groups[:last]):
        reader.read(*group, 15, is_last=False)
    levels = np.zeros((h, w), np.int64)
    for (c, r), level in reader.levels.items():
        levels[r, c] = level
    return levels


def _read_coordinate(coder, contexts, side):
    n = coder.unary(contexts[length(side) - 3], 2 * length(min(side, 32)) - 3)
    return n if n < 4 else ((2 + (n & 1)) << ((n >> 1) - 1)) + coder.raw((n >> 1) - 1)


class _Groups:
    def __init__(self, coder, tools, kind):
        self.coder, self.lattice, self.trellis = coder, tools.lattice, tools.trellis
        self.kind, self.levels, self.coded, self.state = kind, {}, set(), 0

    def read(self, gc, gr, end, is_last):
        bit = self.coder.bit
        edge = [(3, 0), (3, 1), (3, 3), (1, 3), (0, 3)]
        activity = length(sum(self._near(4 * gc + i, 4 * gr + j) for i, j in edge) >> 2)
        n = len(self.coded & {(gc + 1, gr), (gc, gr + 1)})
        busy, zone = n + min(activity, 3) if n else 0, (gc + gr > 0) + (gc + gr > 2)
        if not (is_last or bit(C.GROUP_CODED[self.kind][zone][busy])):
            reached["gain class", "zero"] += 1
            return
        self.coded.add((gc, gr))
        places = [(4 * gc + c, 4 * gr + r) for c, r in PLACES[end::-1]]
        if self.trellis:
            self._read_indices(places, is_last)
        elif self.lattice and end == 15 and bit(C.HALF_CLASS[min(activity, 7)]):
            self._read_half(places)
        else:
            self._read_even(places, is_last)

    def _near(self, c, r):
        weights = ((1, 0, 2), (0, 1, 2), (1, 1, 1), (2, 0, 1), (0, 2, 1))
        return sum(n * min(abs(self.levels.get((c + i, r + j), 0)), 2048) for i, j, n in weights)

    def _hood(self, place):
        return bisect_right(HOODS, self._near(*place) >> 1)

    def _read_half(self, places):
        total = 0
        for place in places:
            hood = self._hood(place)
            a = 2 * self._magnitude(C.HALF[hood], LOW_BITS[hood]) + 1
            negative = self.coder.raw(1) if place != places[-1] else (total + a) >> 1 & 1
            self.levels[place] = -a if negative else a
            total += self.levels[place]
        assert total % 4 == 0
        reached["gain class", "half"] += 1

    def _read_even(self, places, is_last):
        total, count, gain_class = 0, 0, "sparse"
        for place in places:
            hood, region = self._hood(place), bisect_right(REGIONS, sum(place))
            if count == 0 and (is_last or place == places[-1]):
                a = 1 + self._magnitude(C.NONZERO[self.kind][region], 0)
            elif self.lattice and place == places[-1] and count >= 3:
                parity, gain_class = total >> 1 & 1, "whole"
                contexts = C.PARITY[place == (0, 0)][parity][hood]
                a = parity + 2 * self._magnitude(contexts, max(LOW_BITS[hood] - 1, 0))
            else:
                a = self._magnitude(C.PLAIN[self.kind][region][hood], LOW_BITS[hood])
            self.levels[place] = -2 * a if a and self.coder.raw(1) else 2 * a
            total, count = total + self.levels[place], count + (a != 0)
            reached["hood", hood] += 1
        assert gain_class == "sparse" or total % 4 == 0
        reached["gain class", gain_class] += 1

    def _read_indices(self, places, is_last):
        for place in places:
            hood, region = self._hood(place), bisect_right(REGIONS, sum(place))
            band, odd = BANDS[self.kind][region], self.state & 1
            if is_last and place == places[0]:
                index = 1 + self._magnitude(C.LAST_INDEX[self.kind][region], 0)
            else:
                index = self._magnitude(C.INDEX[band][odd][hood], LOW_BITS[hood])
                reached.update([("band", (band, odd)), ("trellis hood", hood)])
            a = max(2 * index - odd, 0)
            self.levels[place] = -a if a and self.coder.raw(1) else a
            reached["trellis state", (self.state, index & 1)] += 1
            self.state = NEXT_STATES[index & 1][self.state]
        if not any(self.levels[place] for place in places):
            reached["trellis group", "of zeros"] += 1

    def _magnitude(self, contexts, low_bits):
        n = 0
        while n < 10 and self.coder.bit(contexts[min(n, 4)]):
            n += 1
        if n == 10:
            n += self.coder.golomb()
        return min((n << low_bits) + self.coder.raw(low_bits), 8000)
