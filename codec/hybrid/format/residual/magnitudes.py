"""What every quantizer spells its levels with: the scan, the neighbourhood, and magnitudes.

A magnitude is coded by a *model*, a few contexts named by the first of them. The choice of a model
by the five nearest levels descends from H.266.
"""

import numpy as np

from codec.bits.range_coder import code_bit, code_golomb, code_raw
from codec.dsp.blocks import STRIDE, Samples
from codec.hybrid.format.contexts import MODEL_SIZE, models
from codec.hybrid.format.elements import element, traced
from codec.hybrid.format.residual.coder import LevelCoder
from codec.hybrid.format.residual.transform import KEPT
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import bit_length, inline, table

GROUP = 16
"""Levels are coded in groups of 4x4."""
MOST_MAGNITUDE = 8000
MOST_UNARY = 10


def diagonal_scan(columns: int, rows: int, pitch: int) -> list[int]:
    """Offsets in scratch memory along the antidiagonals, each from its lower end, padded to 64."""
    cells = sorted((x + y, x, y) for x in range(columns) for y in range(rows))
    return [pitch * (y * STRIDE + x) for _, x, y in cells] + [0] * (64 - len(cells))


SCAN = table(diagonal_scan(4, 4, 1)[:GROUP])

UNIT_CLASSES, REGIONS, NEIGHBOURHOODS = 4, 4, 16
REGION_OF_DIAGONAL = table(np.digitize(range(2 * KEPT), (1, 3, 8)), np.int8)
MOST_TOLD, MOST_NEARBY = 2048, 255
NEIGHBOURHOOD_STARTS = (1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 32, 48, 80, 160)
NEIGHBOURHOOD_OF = table(np.digitize(range(MOST_NEARBY + 1), NEIGHBOURHOOD_STARTS), np.int8)
LOW_BITS = np.array([0] * 12 + [1, 2, 2, 4])
"""By neighbourhood: how many bits of a magnitude are sent at even chances."""

PLAIN_MODELS = models("PLAIN", np.tile(LOW_BITS, UNIT_CLASSES * REGIONS), frozen_row=688)
NONZERO_MODELS = models("NONZERO", np.zeros(UNIT_CLASSES * REGIONS, int), frozen_row=1968)
SIGN = element("SIGN")


@inline
def unit_class(unit: Unit) -> int:
    """Luma units of up to 32, up to 128 and more samples; chroma units."""
    samples = unit.width * unit.height
    return 3 if unit.plane else (samples > 32) + (samples > 128)


@inline
def region_of(at: int) -> int:
    return REGION_OF_DIAGONAL[(at >> 6) + (at & 63)]


@inline
def nearby_of(work: LevelCoder) -> Samples:
    return work.nearby + 4 * STRIDE


@inline
def neighbourhood(nearby: Samples, at: int) -> int:
    weight = nearby[at] >> 1
    return NEIGHBOURHOOD_OF[weight if weight < MOST_NEARBY else MOST_NEARBY]


@inline
def plain_model(kind: int, nearby: Samples, at: int) -> int:
    index = (kind * REGIONS + region_of(at)) * NEIGHBOURHOODS + neighbourhood(nearby, at)
    return PLAIN_MODELS + MODEL_SIZE * index


@inline
def nonzero_model(kind: int, at: int) -> int:
    """For one less than a magnitude that cannot be zero."""
    return NONZERO_MODELS + MODEL_SIZE * (kind * REGIONS + region_of(at))


@inline
def tell_neighbours(nearby: Samples, at: int, size: int) -> None:
    """Add a level's size to the five coefficients before it that it says most about."""
    size = size if size < MOST_TOLD else MOST_TOLD
    nearby[at - 1] += 2 * size
    nearby[at - STRIDE] += 2 * size
    nearby[at - STRIDE - 1] += size
    nearby[at - 2] += size
    nearby[at - 2 * STRIDE] += size


@inline
def activity_of(nearby: Samples, start: int) -> int:
    """How busy the groups to the right and below are, before this one is coded."""
    edges = nearby[start + 3] + nearby[start + 3 * STRIDE] + nearby[start + 3 * STRIDE + 3]
    return bit_length((edges + nearby[start + STRIDE + 3] + nearby[start + 3 * STRIDE + 1]) >> 2)


@inline
def code_magnitude(work: LevelCoder, model: int, value: int) -> int:
    """A Rice code with contexts for its unary part, which an exponential Golomb code ends."""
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
