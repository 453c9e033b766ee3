"""The weighting of a unit's steps by frequency."""

import numpy as np

from tests.reference.common import reached


def exact_factors(w, h):
    r, c = np.ogrid[:h, :w]
    twos = (np.cos(np.pi * c / (2 * w)) * np.cos(np.pi * r / (2 * h))) ** 2
    fours = twos * (np.cos(np.pi * c / w) * np.cos(np.pi * r / h)) ** 2
    return 64 / np.sqrt(0.35 + 1.1 * twos + 0.6 * fours)


def weighted(half_step, unit):
    """A half step for each of the unit's levels."""
    w, h = unit.area.w, unit.area.h
    reached.update([("weighting", (w, h)), ("weighted plane", unit.plane)])
    return half_step * np.rint(exact_factors(w, h)).astype(np.int64) >> 6
