"""A motion vector, in eighths of a pixel, packed into one integer so that it compares cheaply."""

import numpy as np

from codec.dsp.blocks import clamp
from codec.kernels import bit_length, inline

PIXEL = 8
COMPONENT_BITS = 14
REACH = 1 << (COMPONENT_BITS - 1)
COMPONENT_MASK = (1 << COMPONENT_BITS) - 1
VECTOR_BITS = 2 * COMPONENT_BITS


@inline
def vector_of(x: int, y: int) -> int:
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
    """The base-2 logarithm of the unit that a vector is sent in: 1/8, 1/4 or 1 pixel."""
    fraction = (vector_x(vector) | vector_y(vector)) & (PIXEL - 1)
    return 3 if fraction == 0 else 1 - (fraction & 1)


@inline
def vector_bits(vector: int, expected: int) -> int:
    """About how many bits it takes to send `vector`."""
    shift = coarseness(vector)
    half = (1 << shift) >> 1
    dx = (vector_x(vector) >> shift) - ((vector_x(expected) + half) >> shift)
    dy = (vector_y(vector) >> shift) - ((vector_y(expected) + half) >> shift)
    return 2 * (bit_length(abs(dx)) + bit_length(abs(dy))) + 2


def unpacked(vectors: np.ndarray) -> np.ndarray:
    """Packed vectors as x and y along a new last axis."""
    both = np.stack([vectors, vectors >> COMPONENT_BITS], axis=-1)
    return ((both + REACH) & COMPONENT_MASK) - REACH
