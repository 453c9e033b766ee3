"""A screen's painted units, with their syntax."""

from functools import reduce

import numpy as np

from tests.reference.common import reached, to_front
from tests.reference.frames import INTRA, C


def mix(h, v):
    return (h + v + 1) * 0x2F0B4A87 >> 5 & 0x7FFFFFFF


def read_is_painted(frame, block, p):
    n = sum(p in each.painted for each in frame.beside(block.area))
    if frame.coder.bit(C.IS_PAINTED[p][n][p - 1 in block.painted][block.kind == INTRA]):
        block.painted.add(p)
        reached["painted", (p, block.kind)] += 1
    return p in block.painted


def painted(frame, unit, prediction):
    colours = np.array(unit.colours)
    return np.where(colours, (colours - 1) << (14 - frame.bit_depth), prediction)


def read_colours(frame, block, unit):
    """The unit's rows of colours, which also go to the frame's."""
    p, area, known = unit.plane, unit.area, frame.colours[unit.plane]
    painter, guides = _Painter(frame, p, block.kind == INTRA), _guides(frame, block, unit)
    for r, y in enumerate(range(area.y, area.y + area.h)):
        for c, x in enumerate(range(area.x, area.x + area.w)):
            right = x + (c < area.w - 1)
            places = (x - 1, y), (x, y - 1), (x - 1, y - 1), (right, y - 1), (x - 2, y), (x, y - 2)
            guide = guides[r][c]
            stirred = guide != guides[r][max(c - 1, 0)] or guide != guides[max(r - 1, 0)][c]
            known[x, y] = painter.read([known.get(place, 0) for place in places], guide, stirred)
    return [[known[area.x + c, area.y + r] for c in range(area.w)] for r in range(area.h)]


def _guides(frame, block, unit):
    w, h, (a, d) = unit.area.w, unit.area.h, frame.shifts[unit.plane]
    if unit.plane == 2 and 1 in block.painted:
        reached["guide", "u"] += 1
        return [[mix(0, colour) for colour in row] for row in block.units[-2].colours]
    if unit.plane and 0 in block.painted:
        reached["guide", ("luma", a, d)] += 1
        luma, steps = block.units[0].colours, [(0, 0), (a, 0), (0, d), (a, d)]
        return [
            [reduce(mix, (luma[(r << d) + j][(c << a) + i] for i, j in steps), 0) for c in range(w)]
            for r in range(h)
        ]
    reached["guide", "none in chroma" if unit.plane else "none"] += 1
    return [[0] * w] * h


class _Painter:
    def __init__(self, frame, p, intra):
        self.coder, self.bit_depth, self.p, self.intra = frame.coder, frame.bit_depth, p, intra
        self.recent, self.cache = frame.memory.recent[p], frame.memory.cache

    def read(self, neighbours, guide, stirred):
        left, above, *others = neighbours
        refused = None
        if len(set(neighbours)) == 1:
            if self.coder.bit(C.FLAT_GOES_ON[self.p > 0][stirred][self.intra][left == 0]):
                reached["colour", "stirred flat" if stirred else "flat"] += 1
                return left
            refused = left
        near = mix(mix(self.p, left), above)
        large = mix(near, guide) if guide else reduce(mix, others, near)
        small = mix(self.p, guide) if guide else near
        colour = self._read_offered(neighbours, large, small, refused)
        if colour is None:
            colour = self._read_new()
        to_front(self.recent, colour)
        self._remember(large, colour)
        self._remember(small, colour)
        return colour

    def _find(self, h):
        check, colour, trust = self.cache.get((h >> 16) % 16384, (0, 0, 0))
        return (colour, trust) if check == h & 0xFFFF | 1 else (None, 0)

    def _read_offered(self, neighbours, large, small, refused):
        left, above, above_left, above_right, far_left, far_above = neighbours
        shape = (above == above_left) + 2 * (left == above_left)
        by_small = self._find(small)
        offers = {}
        for source, colour, trust, witness in (
            (0, *self._find(large), by_small[0]),
            (1, *by_small, far_left),
            (2, left, shape, far_left),
            (3, above, shape, far_above),
            *((4, colour, shape, self.recent[0]) for colour in self.recent),
        ):
            if colour is not None:
                offers.setdefault(colour, (source, trust, witness))
        for k, (v, (source, trust, witness)) in enumerate(offers.items()):
            if v == refused:
                reached["colour", "refused"] += 1
                continue
            matches = above_left, above, above_right, left, witness, 0
            agreement = sum((v == each) << place for place, each in enumerate(matches))
            if self.coder.bit(C.OFFERED[self.p > 0][source][min(k, 2)][trust][agreement]):
                reached["offer", (source, trust)] += 1
                return v
        return None

    def _read_new(self):
        if self.coder.bit(C.NEW_IS_CLEAR[self.intra]):
            reached["colour", "clear"] += 1
            return 0
        node, low_bits = 1, self.bit_depth - 8
        for _ in range(8):
            node = 2 * node + self.coder.bit(C.NEW_COLOUR[self.p][node])
        reached["colour", f"new of {self.bit_depth} bits"] += 1
        return 1 + ((node - 256) << low_bits) + self.coder.raw(low_bits)

    def _remember(self, h, colour):
        found, trust = self._find(h)
        if found == colour:
            trust = min(trust + 1, 3)
        elif trust:
            colour, trust = found, trust - 1
        self.cache[(h >> 16) % 16384] = h & 0xFFFF | 1, colour, trust
