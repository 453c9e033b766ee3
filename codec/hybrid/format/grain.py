"""Film grain that is added to luma on its way out, as in AV1. References stay clean.

A frame gives the grain's strength at five brightnesses, its coarseness, and a seed. Each zone takes
a square of one fixed field of noise, from a place that the seed picks.
"""

from functools import cache

import numpy as np

from codec.bits.range_coder import SIGNED_CONTEXTS, code_raw, code_signed
from codec.dsp.blocks import DEPTH, LANES, Samples, clamp, clip
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.canvas import Grain
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.fine_qp import ZONE
from codec.hybrid.format.tools import tool
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner
from codec.kernels.vectors import Vector, fill, load, scaled, store

GRAIN = tool(15, "grain")
GRAIN_STRENGTH = contexts("GRAIN_STRENGTH", SIGNED_CONTEXTS)

KNOTS, KNOT_BITS = 5, DEPTH - 2
MOST_GRAIN, GRAIN_UNIT = 63, 4
"""A strength is a standard deviation, in quarters of an 8-bit level."""
COARSENESSES, SEED_BITS = 4, 6
SPREAD_BITS = 12
"""The field's standard deviation is about this power of two."""
PLACES = 64
FIELD_SIDE = PLACES + ZONE
SMOOTHINGS = ((0, 1), (1, 8), (1, 4), (1, 2))
"""For each coarseness, the weights of a sample's two neighbours and of itself."""


@cache
def noise_fields() -> np.ndarray:
    side = FIELD_SIDE + 2
    hashes = np.arange(1, side * side + 1, dtype=np.uint32).reshape(side, side)
    for _ in range(3):
        hashes = (hashes ^ hashes >> 15) * np.uint32(0x2C1B3C6D)
    # A sum of four bytes is nearly normal, with a deviation of 148.
    white = hashes.view(np.uint8).reshape(side, side, 4).sum(-1, dtype=np.int64) - 510
    fields = []
    for outer, own in SMOOTHINGS:
        rows = outer * (white[:-2] + white[2:]) + own * white[1:-1]
        field = outer * (rows[:, :-2] + rows[:, 2:]) + own * rows[:, 1:-1]
        fields.append((field << SPREAD_BITS) // (148 * (2 * outer**2 + own**2)))
    return np.array(fields).clip(-32767, 32767).astype(np.int16)


@inner
def code_grain(work: Worker) -> None:
    coder, grain, before = work.coder, work.canvas.grain, 0
    grain.coarseness = code_raw(coder, 2, grain.coarseness)
    grain.seed = code_raw(coder, SEED_BITS, grain.seed)
    for knot in range(KNOTS):
        change = code_signed(coder, GRAIN_STRENGTH, grain.strengths[knot] - before)
        grain.strengths[knot] = before = clamp(before + change, 0, MOST_GRAIN)


@inline
def _strengths_at(grain: Grain, samples: Vector) -> Vector:
    """In 256ths of the unit, along straight lines between the knots."""
    strengths = fill(grain.strengths[0] << 8, np.int16, LANES)
    for knot in range(KNOTS - 1):
        along = min(max(samples - (knot << KNOT_BITS), 0), 1 << KNOT_BITS)
        strengths += (
            scaled(along << 2, (grain.strengths[knot + 1] - grain.strengths[knot]) << 8) << 2
        )
    return strengths


@inner
def add_grain(target: Samples, grain: Grain, luma: Plane, y: int) -> None:
    """Make a row of luma with its grain."""
    for x in range(0, luma.width, LANES):
        mixed = (x // ZONE + 521 * (y // ZONE) + 1) * 40503 + grain.seed * 30011 & 0xFFFF
        place = mixed * mixed >> 10
        row = grain.coarseness * FIELD_SIDE + place // PLACES % PLACES + y % ZONE
        noise = load(grain.fields + (row * FIELD_SIDE + place % PLACES + x % ZONE), LANES)
        samples = load(sample_at(luma, x, y), LANES)
        store(target + x, clip(samples + scaled(noise, _strengths_at(grain, samples))))
