"""A motion vector, in eighths of a pixel, packed into one integer so that it compares cheaply."""

from codec.dsp.blocks import clamp
from codec.kernels import inline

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
