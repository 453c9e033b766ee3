"""The scalar quantizer: each coefficient on its own, in whole steps, as in every standard."""

from codec.dsp.blocks import Samples
from codec.hybrid.format.elements import code_raw
from codec.hybrid.format.residual.magnitudes import (
    SCAN,
    SIGN,
    code_magnitude,
    nearby_of,
    nonzero_model,
    plain_model,
    tell_neighbours,
    unit_class,
)
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner


@inline
def code_sign(work: Worker, levels: Samples, at: int, magnitude: int) -> None:
    """Code the sign of a magnitude in whole steps, and store the level, which is in half steps."""
    if magnitude:
        levels[at] = 2 * magnitude * (1 - 2 * code_raw(work.coder, SIGN, 1, levels[at] < 0))
        tell_neighbours(nearby_of(work), at, 2 * magnitude)


@inline
def code_whole_level(work: Worker, levels: Samples, at: int, kind: int, least: int) -> int:
    """A level whose magnitude is known to be at least `least`, 0 or 1. Returns the magnitude."""
    model = nonzero_model(kind, at) if least else plain_model(kind, nearby_of(work), at)
    magnitude = code_magnitude(work, model, (abs(levels[at]) >> 1) - least) + least
    code_sign(work, levels, at, magnitude)
    return magnitude


@inner
def code_scalar_group(work: Worker, levels: Samples, start: int, end: int, is_last: int) -> None:
    kind, found = unit_class(work.unit), 0
    for i in range(end, -1, -1):
        cannot_be_zero = found == 0 and (is_last or i == 0)
        found |= code_whole_level(work, levels, start + SCAN[i], kind, cannot_be_zero)
