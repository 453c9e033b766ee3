"""What the syntax of every quantizer shares: the scan, the choice of contexts, and magnitudes.

A magnitude is coded by a *model*: MODEL_SIZE contexts and a Rice parameter, named by the first
context. As in H.266, a *template* of five levels that are already coded selects the model: two to
the right, two below, and the one between. Here each level adds itself to the sums in `nearby` as it
is coded, so choosing a model takes one look-up.

`at` is a coefficient's offset in a scratch block, and `start` that of a group's first.
"""

import numpy as np

from codec.bits.range_coder import code_bit, code_golomb, code_raw
from codec.dsp.blocks import STRIDE, Samples, column_of, row_of
from codec.hybrid.format.contexts import MODEL_SIZE, models
from codec.hybrid.format.elements import element, traced
from codec.hybrid.format.residual.coder import LevelCoder
from codec.hybrid.format.residual.transform import KEPT
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import bit_length, inline, table

GROUP_SIDE_BITS = 2
GROUP_SIDE = 1 << GROUP_SIDE_BITS
GROUP = GROUP_SIDE * GROUP_SIDE
"""Levels are coded in groups of 4x4: H.265's coefficient groups."""
GROUPS_ACROSS = KEPT // GROUP_SIDE
MOST_GROUPS = GROUPS_ACROSS * GROUPS_ACROSS
"""In the largest unit. A set of a unit's groups fits one integer, with a bit for each."""
MOST_MAGNITUDE = 8000
"""A magnitude is clamped to this, so that every level fits 16 bits."""
MOST_UNARY = 10
"""The bins of a magnitude's prefix, after which it escapes to a Golomb code."""


def diagonal_scan(columns: int, rows: int, pitch: int) -> list[int]:
    """The up-right diagonal scan of squares of side `pitch`, as offsets, padded to MOST_GROUPS."""
    cells = sorted((x + y, x, y) for x in range(columns) for y in range(rows))
    return [pitch * (y * STRIDE + x) for _, x, y in cells] + [0] * (MOST_GROUPS - len(cells))


SCAN = table(diagonal_scan(GROUP_SIDE, GROUP_SIDE, 1)[:GROUP])
"""The offsets of a group's 16 places, from low frequencies to high."""

UNIT_CLASSES, REGIONS, NEIGHBOURHOODS, ACTIVITIES = 4, 4, 16, 8
"""How many classes of each kind the contexts tell apart."""
REGION_OF_DIAGONAL = table(np.digitize(range(2 * KEPT), (1, 3, 8)), np.int8)
MOST_TOLD, MOST_NEARBY = 2048, 255
"""The most that one level counts for in a template, and the last index of NEIGHBOURHOOD_OF."""
NEIGHBOURHOOD_STARTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 32, 48, 80, 160)
NEIGHBOURHOOD_OF = table(np.digitize(range(MOST_NEARBY + 1), NEIGHBOURHOOD_STARTS), np.int8)
LOW_BITS = np.array([0] * 12 + [1, 2, 2, 4])
"""The Rice parameter for each neighbourhood: so many low bits of a magnitude are bypass bins."""

PLAIN_MODELS = models("PLAIN", np.tile(LOW_BITS, UNIT_CLASSES * REGIONS), frozen_row=688)
NONZERO_MODELS = models("NONZERO", np.zeros(UNIT_CLASSES * REGIONS, int), frozen_row=1968)
SIGN = element("SIGN")


@inline
def unit_class(unit: Unit) -> int:
    """0, 1 and 2 for luma units of up to 32, up to 128 and more samples; 3 for chroma."""
    samples = unit.width * unit.height
    return 3 if unit.plane else (samples > 32) + (samples > 128)


@inline
def region_of(at: int) -> int:
    """The frequency band, by the antidiagonal x + y: 0, 1 to 2, 3 to 7, and the rest."""
    return REGION_OF_DIAGONAL[row_of(at) + column_of(at)]


@inline
def nearby_of(work: LevelCoder) -> Samples:
    """The unit's template sums. The rows before them take what is added beyond its top edge."""
    return work.nearby + 4 * STRIDE


@inline
def neighbourhood(nearby: Samples, at: int) -> int:
    """The template's sum, quantized to one of NEIGHBOURHOODS classes."""
    weight = nearby[at] >> 1
    return NEIGHBOURHOOD_OF[weight if weight < MOST_NEARBY else MOST_NEARBY]


@inline
def plain_model(kind: int, nearby: Samples, at: int) -> int:
    """The model for a magnitude of which nothing is known, in a unit of the class `kind`."""
    index = (kind * REGIONS + region_of(at)) * NEIGHBOURHOODS + neighbourhood(nearby, at)
    return PLAIN_MODELS + MODEL_SIZE * index


@inline
def nonzero_model(kind: int, at: int) -> int:
    """The model for `magnitude - 1`, where the magnitude cannot be zero."""
    return NONZERO_MODELS + MODEL_SIZE * (kind * REGIONS + region_of(at))


@inline
def tell_neighbours(nearby: Samples, at: int, size: int) -> None:
    """Add `size`, in half steps, to the five templates that hold `at`. Adjacent ones get it twice.

    A negative size takes a level out again.
    """
    size = size if size < MOST_TOLD else MOST_TOLD
    nearby[at - 1] += 2 * size
    nearby[at - STRIDE] += 2 * size
    nearby[at - STRIDE - 1] += size
    nearby[at - 2] += size
    nearby[at - 2 * STRIDE] += size


@inline
def activity_of(nearby: Samples, start: int) -> int:
    """How large the levels just right of a group and below it are, on a scale of octaves.

    It must be called before any of the group's own levels is in the templates.
    """
    right, bottom = start + (GROUP_SIDE - 1), start + (GROUP_SIDE - 1) * STRIDE
    corners = nearby[right] + nearby[bottom] + nearby[bottom + (GROUP_SIDE - 1)]
    return bit_length((corners + nearby[right + STRIDE] + nearby[bottom + 1]) >> 2)


@inline
def code_magnitude(work: LevelCoder, model: int, value: int) -> int:
    """A Rice code whose unary prefix has contexts, and escapes to an exponential Golomb code."""
    coder, raw = work.coder, work.low_bits[model]
    high, count = value >> raw, 0
    while code_bit(coder, model + min(count, MODEL_SIZE - 1), high > count):
        count += 1
        if count == MOST_UNARY:
            count += code_golomb(coder, 1, high - MOST_UNARY)
            break
    if raw:
        count = count << raw | code_raw(coder, raw, value & ((1 << raw) - 1))
    return traced(coder, model, count if count < MOST_MAGNITUDE else MOST_MAGNITUDE)
