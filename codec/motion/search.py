"""The search for a block's vector by whole pixels and SAD: given starts, then a diamond search."""

from codec.dsp.blocks import Area, Samples, clamp
from codec.dsp.distortion import absolute_error
from codec.dsp.plane import Plane, sample_at
from codec.kernels import Span, Struct, inline, inner, table, zeros
from codec.kernels.crew import Pace, wait_for
from codec.kernels.intrinsics import look_at
from codec.motion.vectors import (
    HALF_PIXEL,
    NO_VECTOR,
    PIXEL,
    PIXEL_BITS,
    VECTOR_BITS,
    vector_bits,
    vector_of,
    vector_x,
    vector_y,
)

UNBEATEN = 1 << 40
TRIED_SIDE = 8
"""`Search.tried` is a square of this side, which vectors index by their lowest bits."""
MOST_MOVES = 32
"""The most steps of one diamond search."""
# The four neighbours along the axes, then the four diagonal ones.
AROUND_X = table([-1, 1, 0, 0, -1, 1, -1, 1])
AROUND_Y = table([0, 0, -1, 1, -1, 1, 1, -1])


class Search(Struct):
    block: Samples
    reference: Plane
    pace: Pace = zeros()
    ready: Span[int] = zeros()
    height: int
    """If other threads are still making the reference: how many rows it has so far, and in all."""
    expected: int
    """The vector predictor, which is the cheapest to send."""
    bit_price: int
    """Lambda: the SAD that one bit is worth."""
    vector: int
    cost: int
    error: int
    """The best vector so far, its cost, and its SAD."""
    tried: Span[int] = zeros(TRIED_SIDE * TRIED_SIDE)
    stamp: int
    """The vectors tried lately, each plus its search's stamp, so that none needs clearing."""


@inline
def begin(search: Search, block: Samples, reference: Plane, expected: int) -> None:
    search.block, search.reference, search.expected = block, reference, expected
    search.vector, search.cost = NO_VECTOR, UNBEATEN
    search.stamp += 1 << VECTOR_BITS


@inline
def _offer(search: Search, vector: int, error: int) -> None:
    cost = error + search.bit_price * vector_bits(vector, search.expected)
    if cost < search.cost:
        search.vector, search.cost, search.error = vector, cost, error


@inline
def await_rows(ready: Span[int], end: int, height: int, pace: Pace) -> None:
    """Until a plane's rows, or the margin that repeats them, are there as far as `end`."""
    needed = min(max(end, 1), height)
    if look_at(ready) < needed:
        wait_for(ready, needed, pace)


@inline
def _try_pixels(search: Search, area: Area, dx: int, dy: int) -> None:
    """Try a vector in whole pixels, clamped so that the block at least touches the plane."""
    reference = search.reference
    left = clamp(area.x + dx, -area.width, reference.width)
    top = clamp(area.y + dy, -area.height, reference.height)
    vector = vector_of((left - area.x) * PIXEL, (top - area.y) * PIXEL)
    slot = (dx & (TRIED_SIDE - 1)) + TRIED_SIDE * (dy & (TRIED_SIDE - 1))
    tried, mark = search.tried + slot, vector + search.stamp
    if tried[0] != mark:
        tried[0] = mark
        await_rows(search.ready, top + area.height, search.height, search.pace)
        found = sample_at(reference, left, top)
        _offer(search, vector, absolute_error(search.block, found, reference.stride, area))


@inner
def try_start(search: Search, area: Area, vector: int) -> None:
    """Try the whole-pixel vector nearest to `vector`."""
    x, y = vector_x(vector) + HALF_PIXEL, vector_y(vector) + HALF_PIXEL
    _try_pixels(search, area, x >> PIXEL_BITS, y >> PIXEL_BITS)


@inner
def _try_around(search: Search, area: Area, centre: int, distance: int, count: int) -> None:
    x, y = vector_x(centre) >> PIXEL_BITS, vector_y(centre) >> PIXEL_BITS
    for i in range(count):
        _try_pixels(search, area, x + distance * AROUND_X[i], y + distance * AROUND_Y[i])


@inner
def descend(search: Search, area: Area, radius: int) -> None:
    """Try rings around the best start, from `radius` pixels inwards, then step a small diamond."""
    centre = search.vector
    while radius > 1:
        _try_around(search, area, centre, radius, 8)
        radius >>= 1
    for _ in range(MOST_MOVES):
        centre = search.vector
        _try_around(search, area, centre, 1, 4)
        if search.vector == centre:
            break


@inline
def _equiangular_fit(before: int, here: int, after: int, finest: int) -> int:
    """The offset of the tip of a symmetric V through the errors at three pixels in a row.

    It is in eighths, rounded to a multiple of `finest`, and at most half a pixel.
    """
    slope = max(before, after) - here
    if slope <= 0:
        return 0
    count = (PIXEL * (before - after) + slope * finest) // (2 * slope * finest)
    return clamp(count * finest, -HALF_PIXEL, HALF_PIXEL)


@inner
def estimate_fraction(search: Search, area: Area, finest: int) -> int:
    """After `descend`: the best vector with a fraction, from its four neighbours' SADs alone."""
    here, stride = search.error, search.reference.stride
    x, y = vector_x(search.vector), vector_y(search.vector)
    if finest < PIXEL:
        found = sample_at(search.reference, area.x + (x >> PIXEL_BITS), area.y + (y >> PIXEL_BITS))
        left = absolute_error(search.block, found - 1, stride, area)
        right = absolute_error(search.block, found + 1, stride, area)
        above = absolute_error(search.block, found - stride, stride, area)
        below = absolute_error(search.block, found + stride, stride, area)
        x += _equiangular_fit(left, here, right, finest)
        y += _equiangular_fit(above, here, below, finest)
    return vector_of(x, y)
