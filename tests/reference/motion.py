"""Candidates, and the syntax of a block's motion."""

from tests.reference.common import clamp, reached
from tests.reference.frames import INTER, SKIP, C

ZERO = (0, 0)


def _vector(components):
    return tuple(clamp(component, -8192, 8184) for component in components)


def _motion(*hypotheses):
    return tuple(sorted(hypotheses, key=lambda g: (g[0], g[1][1] % 16384, g[1][0] % 16384)))


def _rescale(vector, distance, wanted):
    return _vector((component * ((wanted << 8) // distance) + 128) >> 8 for component in vector)


def _blend(one, other):
    if one[0] != other[0]:
        return one
    return one[0], _vector((a + b) >> 1 for a, b in zip(one[1], other[1], strict=True))


def _candidates(frame, area):
    """Each motion, with where it was first found."""
    x, y, w, h, found = area.x, area.y, area.w, area.h, {}
    f = int(len(frame.references) > 1 and frame.distances[1] < 0)

    def look(source, x, y):
        block = frame.at(x, y)
        if block and block.motion:
            found.setdefault(block.motion, source)

    look("left", x - 1, y + h - 1)
    look("above", x + w - 1, y - 1)
    if area.above_right:
        look("above right", x + w, y - 1)
    if area.below_left:
        look("below left", x - 1, y + h)
    there = frame.references[f].at(x + w // 2, y + h // 2)
    if frame.tools.temporal_candidates and there.motion:
        reference, vector = there.motion[0]
        distance = frame.references[f].distances[reference]
        hypotheses = [(r, _rescale(vector, distance, frame.distances[r])) for r in (0, f)]
        found.setdefault(_motion(*hypotheses), "temporal")
    look("corner", x - 1, y - 1)
    if len(found) > 1:
        found.setdefault(_motion(*map(_blend, *list(found)[:2])), "blend")
    look("far left", x - 24, y)
    look("far above", x, y - 24)
    found.setdefault(_motion((0, ZERO), (f, ZERO)), "zero")
    found.setdefault(_motion((0, ZERO), (0, ZERO)), "zero")
    return dict(list(found.items())[:6])


def read_motion(frame, area, kind):
    sources = _candidates(frame, area)
    candidates = list(sources)
    if kind != INTER:
        motion = candidates[frame.coder.unary(C.CANDIDATE[kind == SKIP], len(candidates) - 1)]
        reached["candidate", sources[motion]] += 1
        return motion
    two = frame.coder.bit(C.TWO_HYPOTHESES[area.size])
    one = _read_hypothesis(frame, candidates, two, 0)
    return _motion(
        one, _read_hypothesis(frame, candidates, 2 + (one[0] > 0), one[0]) if two else one
    )


def _expected(frame, candidates, reference, index):
    if index >= len(candidates):
        return ZERO
    first, second = candidates[index]
    for hypothesis in second, first:
        if hypothesis[0] == reference:
            return hypothesis[1]
    return _rescale(first[1], frame.distances[first[0]], frame.distances[reference])


def _read_hypothesis(frame, candidates, role, lowest):
    coder = frame.coder
    reference = lowest + coder.unary(C.REFERENCE[role], len(frame.references) - 1 - lowest)
    expected, other = (_expected(frame, candidates, reference, index) for index in (0, 1))
    if other != expected and coder.bit(C.EXPECTATION[0]):
        expected = other
    unit = coder.unary(C.COARSENESS, 2)
    s = (0, 1, 3)[unit]
    dx = _read_difference(coder, unit, 0)
    dy = _read_difference(coder, unit, 1 + (dx != 0))
    x, y = ((component + (1 << s >> 1)) >> s for component in expected)
    reached.update([("role", role), ("reference", reference), ("vector unit", unit)])
    return reference, _vector([(x + dx) << s, (y + dy) << s])


def _read_difference(coder, unit, case):
    if not coder.bit(C.VECTOR_MOVES[unit][case]):
        return 0
    bits = coder.unary(C.VECTOR_LENGTH[unit], 13)
    size = (1 << bits) + coder.raw(bits)
    return -size if coder.raw(1) else size
