"""Film grain that is added to luma on its way out, as in AV1. References stay clean.

A frame gives the grain's strength at five brightnesses (the knots of AV1's scaling function), its
coarseness, and a seed. Each 32x32 zone takes a square of one fixed field of noise (the grain
template), from a place that the seed picks.
"""

import numpy as np

from codec.bits.range_coder import SIGNED_CONTEXTS
from codec.dsp.blocks import DEPTH, LANES, Samples, clamp, clip
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.canvas import Grain
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_raw, code_signed, element
from codec.hybrid.format.fine_qp import ZONE
from codec.hybrid.format.worker import Worker
from codec.kernels import allocate, dual, inline, inner, kernel
from codec.kernels.vectors import Vector, fill, load, scaled, store

GRAIN_COARSENESS, GRAIN_SEED = element("GRAIN_COARSENESS"), element("GRAIN_SEED")
GRAIN_STRENGTH = contexts("GRAIN_STRENGTH", SIGNED_CONTEXTS)

KNOTS, KNOT_BITS = 5, DEPTH - 2
"""The knots lie `1 << KNOT_BITS` sample values apart, from black to white."""
MOST_GRAIN, GRAIN_UNIT = 63, 4
"""A strength is a standard deviation, in quarters of an 8-bit level."""
COARSENESSES, SEED_BITS = 4, 6
SPREAD_BITS = 12
"""The field's standard deviation is about `1 << SPREAD_BITS`."""
PLACES = 64
"""How many places a zone's square can have in the field, along each axis."""
FIELD_SIDE = PLACES + ZONE
SMOOTHINGS = ((0, 1), (1, 8), (1, 4), (1, 2))
"""For each coarseness, the outer and the middle tap of a separable three-tap low-pass filter."""

WHITE_SPREAD = 148
"""The standard deviation of a sum of four random bytes."""


@inline
def _white(place: int) -> int:
    """White noise with a mean of 0, from the four bytes of a hash. Their sum is nearly normal."""
    bits = place + 1
    for _ in range(3):
        bits = (bits ^ bits >> 15) * 0x2C1B3C6D & 0xFFFFFFFF
    return (bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24) - 510


@inline
def _smoothed_white(place: int, outer: int, own: int) -> int:
    return outer * (_white(place) + _white(place + 2)) + own * _white(place + 1)


@kernel
def _make_field(field: Samples, outer: int, own: int) -> None:
    """Filter white noise across and down with the taps (outer, own, outer), and normalise it."""
    pitch, spread = FIELD_SIDE + 2, WHITE_SPREAD * (2 * outer * outer + own * own)
    for x in range(FIELD_SIDE):
        above, middle = _smoothed_white(x, outer, own), _smoothed_white(x + pitch, outer, own)
        for y in range(FIELD_SIDE):
            below = _smoothed_white(x + (y + 2) * pitch, outer, own)
            noise = (outer * (above + below) + own * middle << SPREAD_BITS) // spread
            field[y * FIELD_SIDE + x] = clamp(noise, -32767, 32767)
            above, middle = middle, below


@dual
def noise_fields() -> Samples:
    fields = allocate(np.int16, (COARSENESSES * FIELD_SIDE, FIELD_SIDE))
    for coarseness in range(COARSENESSES):
        outer, own = SMOOTHINGS[coarseness]
        _make_field(fields + coarseness * FIELD_SIDE * FIELD_SIDE, outer, own)
    return fields


@inner
def code_grain(work: Worker) -> None:
    coder, grain, before = work.coder, work.canvas.grain, 0
    grain.coarseness = code_raw(coder, GRAIN_COARSENESS, 2, grain.coarseness)
    grain.seed = code_raw(coder, GRAIN_SEED, SEED_BITS, grain.seed)
    for knot in range(KNOTS):
        change = code_signed(coder, GRAIN_STRENGTH, grain.strengths[knot] - before)
        grain.strengths[knot] = before = clamp(before + change, 0, MOST_GRAIN)


@inline
def _strengths_at(grain: Grain, samples: Vector) -> Vector:
    """The strength at each sample's brightness times 256, interpolated between the knots."""
    strengths = fill(grain.strengths[0] << 8, np.int16, LANES)
    for knot in range(KNOTS - 1):
        along = min(max(samples - (knot << KNOT_BITS), 0), 1 << KNOT_BITS)
        rise = grain.strengths[knot + 1] - grain.strengths[knot]
        strengths += scaled(along << 2, rise << 8) << 2
    return strengths


@inner
def add_grain(target: Samples, grain: Grain, luma: Plane, y: int) -> None:
    """Make a row of luma with its grain."""
    for x in range(0, luma.width, LANES):
        # A hash of the zone and the seed picks the square of the field.
        mixed = (x // ZONE + 521 * (y // ZONE) + 1) * 40503 + grain.seed * 30011 & 0xFFFF
        place = mixed * mixed >> 10
        row = grain.coarseness * FIELD_SIDE + place // PLACES % PLACES + y % ZONE
        noise = load(grain.fields + (row * FIELD_SIDE + place % PLACES + x % ZONE), LANES)
        samples = load(sample_at(luma, x, y), LANES)
        store(target + x, clip(samples + scaled(noise, _strengths_at(grain, samples))))
