"""A motion vector, in eighths of a pixel, packed into one integer so that it compares cheaply."""

import numpy as np

from codec.dsp.blocks import clamp
from codec.kernels import bit_length, inline

PIXEL_BITS = 3
PIXEL = 1 << PIXEL_BITS
HALF_PIXEL, QUARTER_PIXEL = PIXEL // 2, PIXEL // 4
COMPONENT_BITS = 14
REACH = 1 << (COMPONENT_BITS - 1)
"""A component lies from -REACH to REACH - PIXEL, which is about 1024 pixels each way."""
COMPONENT_MASK = (1 << COMPONENT_BITS) - 1
VECTOR_BITS = 2 * COMPONENT_BITS
NO_VECTOR = -1


@inline
def vector_of(x: int, y: int) -> int:
    """Clamp both components, and pack them in two's complement with y above x."""
    x, y = clamp(x, -REACH, REACH - PIXEL), clamp(y, -REACH, REACH - PIXEL)
    return (x & COMPONENT_MASK) | (y & COMPONENT_MASK) << COMPONENT_BITS


@inline
def vector_x(vector: int) -> int:
    return ((vector + REACH) & COMPONENT_MASK) - REACH


@inline
def vector_y(vector: int) -> int:
    return vector_x(vector >> COMPONENT_BITS)


@inline
def coarseness(vector: int) -> int:
    """The shift to the coarsest unit that can send a vector: 0, 1 or 3 for 1/8, 1/4 or 1 pixel."""
    fraction = (vector_x(vector) | vector_y(vector)) & (PIXEL - 1)
    return PIXEL_BITS if fraction == 0 else 1 - (fraction & 1)


@inline
def vector_bits(vector: int, expected: int) -> int:
    """About the bits of `vector`'s difference from `expected`, as two Exp-Golomb codes."""
    shift = coarseness(vector)
    half = (1 << shift) >> 1
    dx = (vector_x(vector) >> shift) - ((vector_x(expected) + half) >> shift)
    dy = (vector_y(vector) >> shift) - ((vector_y(expected) + half) >> shift)
    return 2 * (bit_length(abs(dx)) + bit_length(abs(dy))) + 2


def unpacked(vectors: np.ndarray) -> np.ndarray:
    """Packed vectors as x and y along a new last axis."""
    both = np.stack([vectors, vectors >> COMPONENT_BITS], axis=-1)
    return ((both + REACH) & COMPONENT_MASK) - REACH
