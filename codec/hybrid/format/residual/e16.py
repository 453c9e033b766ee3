"""The E16 lattice on groups of 4x4 coefficients.

E16 is D16, the integer vectors with an even sum, together with D16 + (1/2, ..., 1/2). A level is
a coordinate in half steps, so a group of levels is a point of E16 when they are all even or all
odd and their sum is a multiple of 4. Each group is in one of four gain classes:

    zero     the origin
    sparse   fewer than DENSE of the last 15 coordinates are not zero: a point of the sublattice
             2 Z16, at half the step, which is any integer vector at the full step
    whole    a point of D16; its first coordinate's parity follows from the rest
    half     a point of D16 + 1/2; its first coordinate's sign follows from the rest

A lone coefficient is the commonest group, and D16 could send it only as 0 or 2 steps; hence the
sparse class, which is the scalar quantizer's own code. The lattice comes from Sampson and Ghanbari;
the unsent parity is kin to H.265's sign data hiding.
"""

import numpy as np

from codec.dsp.blocks import Samples
from codec.hybrid.format.contexts import MODEL_SIZE, contexts, models
from codec.hybrid.format.elements import code_bit, code_raw
from codec.hybrid.format.residual.magnitudes import (
    ACTIVITIES,
    GROUP,
    LOW_BITS,
    NEIGHBOURHOODS,
    SCAN,
    SIGN,
    activity_of,
    code_magnitude,
    nearby_of,
    neighbourhood,
    tell_neighbours,
    unit_class,
)
from codec.hybrid.format.residual.scalar import code_sign, code_whole_level
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner

HALF_CLASS = contexts("HALF_CLASS", ACTIVITIES, frozen_row=680)
PARITY_MODELS = models("PARITY", np.tile(np.maximum(LOW_BITS - 1, 0), 2 * 2), frozen_row=2048)
HALF_MODELS = models("HALF", LOW_BITS, frozen_row=2368)
DENSE = 3
"""From so many nonzero levels among a group's last 15, the sum of its magnitudes must be even."""


@inline
def half_class_context(nearby: Samples, start: int) -> int:
    return HALF_CLASS + min(activity_of(nearby, start), ACTIVITIES - 1)


@inline
def parity_model(parity: int, nearby: Samples, at: int) -> int:
    """The model for `magnitude >> 1`, where the magnitude's parity is known. DC has its own."""
    index = (2 * (at == 0) + parity) * NEIGHBOURHOODS + neighbourhood(nearby, at)
    return PARITY_MODELS + MODEL_SIZE * index


@inline
def half_model(nearby: Samples, at: int) -> int:
    """The model for `abs(level) >> 1` in the half class, whose levels are all odd."""
    return HALF_MODELS + MODEL_SIZE * neighbourhood(nearby, at)


@inline
def _code_whole_group(work: Worker, levels: Samples, start: int, end: int, is_last: int) -> None:
    """A point of the sparse or the whole class. The count of nonzero levels tells which."""
    kind, count, parity = unit_class(work.unit), 0, 0
    for i in range(end, -1, -1):
        if i == 0 and count >= DENSE:
            model = parity_model(parity, nearby_of(work), start)
            half = code_magnitude(work, model, ((abs(levels[start]) >> 1) - parity) >> 1)
            code_sign(work, levels, start, 2 * half + parity)
        else:
            cannot_be_zero = count == 0 and (is_last or i == 0)
            magnitude = code_whole_level(work, levels, start + SCAN[i], kind, cannot_be_zero)
            count += magnitude != 0
            parity ^= magnitude & 1


@inner
def _code_half_group(work: Worker, levels: Samples, start: int) -> None:
    """Sixteen odd levels. The first takes the sign that makes their sum a multiple of 4."""
    coder, nearby, total = work.coder, nearby_of(work), 0
    for i in range(GROUP - 1, -1, -1):
        at = start + SCAN[i]
        size = 2 * code_magnitude(work, half_model(nearby, at), abs(levels[at]) >> 1) + 1
        negative = code_raw(coder, SIGN, 1, levels[at] < 0) if i else (total + size) >> 1 & 1
        levels[at] = size * (1 - 2 * negative)
        total += levels[at]
        tell_neighbours(nearby, at, size)


@inner
def code_e16_group(work: Worker, levels: Samples, start: int, end: int, is_last: int) -> None:
    """A flag for the half class, if all 16 places are sent, and then the levels."""
    context = half_class_context(nearby_of(work), start)
    if end == GROUP - 1 and code_bit(work.coder, context, levels[start] & 1):
        _code_half_group(work, levels, start)
    else:
        _code_whole_group(work, levels, start, end, is_last)
