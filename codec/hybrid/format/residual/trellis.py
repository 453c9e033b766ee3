"""Trellis-coded quantization (TCQ): H.266's dependent quantization, with the 8 states of ECM.

A *state* runs through all the coded groups of a unit, and starts at 0. An even state allows the
even levels, and an odd state the odd ones and 0. A level is sent as its *index* among those and a
sign, and the index's parity leads to the next state. So each level has the rate of a whole step,
while the encoder, which chooses the path, can come nearer than that.
"""

import numpy as np

from codec.dsp.blocks import Samples
from codec.hybrid.format.contexts import MODEL_SIZE, models
from codec.hybrid.format.elements import code_raw
from codec.hybrid.format.residual.magnitudes import (
    LOW_BITS,
    NEIGHBOURHOODS,
    REGIONS,
    SCAN,
    SIGN,
    UNIT_CLASSES,
    code_magnitude,
    nearby_of,
    neighbourhood,
    region_of,
    tell_neighbours,
    unit_class,
)
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner, table

STATES = 8
NEXT_STATES = table([[0, 5, 1, 6, 2, 4, 3, 7], [2, 7, 3, 4, 0, 6, 1, 5]])
"""By the index's parity, and by state. Sixteen zeros leave every state as it was."""

BANDS = 8
BAND_OF = table([[0, 1, 4, 4], [0, 1, 2, 4], [0, 1, 3, 5], [6, 6, 7, 7]], np.int8)
"""The kind of place that the contexts tell apart, by the unit's class and the region."""
INDEX_MODELS = models("INDEX", np.tile(LOW_BITS, BANDS * 2))
LAST_INDEX_MODELS = models("LAST_INDEX", np.zeros(UNIT_CLASSES * REGIONS, int))
ODD_STATE_MODEL = MODEL_SIZE * NEIGHBOURHOODS
"""How far an odd state's model lies after an even one's."""


@inline
def magnitude_of(index: int, state: int) -> int:
    """In half steps."""
    return max(2 * index - (state & 1), 0)


@inline
def index_model(kind: int, nearby: Samples, at: int) -> int:
    """The model of an even state, in a unit of the class `kind`."""
    band = BAND_OF[kind * REGIONS + region_of(at)]
    return INDEX_MODELS + MODEL_SIZE * (2 * band * NEIGHBOURHOODS + neighbourhood(nearby, at))


@inline
def last_index_model(kind: int, at: int) -> int:
    """The model for `index - 1` of the last level, which cannot be zero."""
    return LAST_INDEX_MODELS + MODEL_SIZE * (kind * REGIONS + region_of(at))


@inner
def code_trellis_group(work: Worker, levels: Samples, start: int, end: int, is_last: int) -> None:
    kind, nearby, state = unit_class(work.unit), nearby_of(work), 0 if is_last else work.state
    for place in range(end, -1, -1):
        at, least = start + SCAN[place], 1 if is_last and place == end else 0
        model = index_model(kind, nearby, at) + ODD_STATE_MODEL * (state & 1)
        model = last_index_model(kind, at) if least else model
        index = code_magnitude(work, model, ((abs(levels[at]) + 1) >> 1) - least) + least
        if index:
            size = magnitude_of(index, state)
            levels[at] = size * (1 - 2 * code_raw(work.coder, SIGN, 1, levels[at] < 0))
            tell_neighbours(nearby, at, size)
        state = NEXT_STATES[(index & 1) * STATES + state]
    work.state = state
