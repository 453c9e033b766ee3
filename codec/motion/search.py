"""The search for one block's best vector: given starts, a descent by pixels, then by fractions."""

from codec.dsp.blocks import BLOCK_ROOM, Area, Samples, clamp
from codec.dsp.distortion import absolute_error, hadamard_error
from codec.dsp.plane import Plane, sample_at
from codec.kernels import Span, Struct, inline, inner, table, zeros
from codec.kernels.crew import wait_for
from codec.kernels.intrinsics import look_at
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from codec.motion.vectors import PIXEL, VECTOR_BITS, vector_bits, vector_of, vector_x, vector_y

UNBEATEN = 1 << 40
MOST_MOVES = 32
# The four neighbours along the axes, then the four diagonal ones.
AROUND_X = table([-1, 1, 0, 0, -1, 1, -1, 1])
AROUND_Y = table([0, 0, -1, 1, -1, 1, 1, -1])


class Search(Struct):
    block: Samples
    reference: Plane
    ready: Span[int] = zeros()
    height: int
    """If other threads are still making the reference: how many rows it has so far, and in all."""
    expected: int
    """The vector that is cheapest to send."""
    bit_price: int
    """What one bit is worth in error."""
    vector: int
    cost: int
    error: int
    tried: Span[int] = zeros(64)
    stamp: int
    """Whole vectors that were tried of late, each plus the stamp of its search."""
    prediction: Samples = zeros(BLOCK_ROOM)
    scratch: Samples = zeros(SCRATCH_ROOM)


@inline
def begin(search: Search, block: Samples, reference: Plane, expected: int) -> None:
    search.block, search.reference, search.expected = block, reference, expected
    search.vector, search.cost = -1, UNBEATEN
    search.stamp += 1 << VECTOR_BITS


@inline
def _offer(search: Search, vector: int, error: int) -> int:
    cost = error + search.bit_price * vector_bits(vector, search.expected)
    if cost < search.cost:
        search.vector, search.cost, search.error = vector, cost, error
    return cost


@inline
def await_rows(ready: Span[int], end: int, height: int) -> None:
    """Until a plane's rows, or the margin that repeats them, are there as far as `end`."""
    needed = min(max(end, 1), height)
    if look_at(ready) < needed:
        wait_for(ready, needed)


@inline
def _try_pixels(search: Search, area: Area, dx: int, dy: int) -> None:
    reference = search.reference
    left = clamp(area.x + dx, -area.width, reference.width)
    top = clamp(area.y + dy, -area.height, reference.height)
    vector = vector_of((left - area.x) * PIXEL, (top - area.y) * PIXEL)
    tried, mark = search.tried + ((dx & 7) + 8 * (dy & 7)), vector + search.stamp
    if tried[0] != mark:
        tried[0] = mark
        await_rows(search.ready, top + area.height, search.height)
        found = sample_at(reference, left, top)
        _offer(search, vector, absolute_error(search.block, found, reference.stride, area))


@inner
def try_start(search: Search, area: Area, vector: int) -> None:
    """Try the whole-pixel vector nearest to `vector`."""
    _try_pixels(search, area, (vector_x(vector) + 4) >> 3, (vector_y(vector) + 4) >> 3)


@inner
def _try_around(search: Search, area: Area, centre: int, distance: int, count: int) -> None:
    x, y = vector_x(centre) >> 3, vector_y(centre) >> 3
    for i in range(count):
        _try_pixels(search, area, x + distance * AROUND_X[i], y + distance * AROUND_Y[i])


@inner
def descend(search: Search, area: Area, radius: int) -> None:
    """Look at rings up to `radius` pixels around the best start, then walk downhill."""
    centre = search.vector
    while radius > 1:
        _try_around(search, area, centre, radius, 8)
        radius >>= 1
    for _ in range(MOST_MOVES):
        centre = search.vector
        _try_around(search, area, centre, 1, 4)
        if search.vector == centre:
            break


@inner
def try_exactly(search: Search, area: Area, vector: int) -> int:
    """Try any vector, by the Hadamard error. Returns its cost."""
    dx, dy = 2 * vector_x(vector), 2 * vector_y(vector)
    interpolate(search.prediction, search.reference, area, dx, dy, search.scratch)
    return _offer(search, vector, hadamard_error(search.block, search.prediction, area))


@inner
def refine(search: Search, area: Area, distance: int, finest: int) -> None:
    """Try the neighbours of the best vector, from `distance` eighths away down to `finest`."""
    while distance >= finest:
        x, y = vector_x(search.vector), vector_y(search.vector)
        left = try_exactly(search, area, vector_of(x - distance, y))
        right = try_exactly(search, area, vector_of(x + distance, y))
        above = try_exactly(search, area, vector_of(x, y - distance))
        below = try_exactly(search, area, vector_of(x, y + distance))
        x += distance if right < left else -distance
        y += distance if below < above else -distance
        try_exactly(search, area, vector_of(x, y))
        distance >>= 1


@inline
def _valley(before: int, here: int, after: int, finest: int) -> int:
    """Where, in eighths, the errors of three pixels in a row point, if they lie on a V."""
    slope = max(before, after) - here
    if slope <= 0:
        return 0
    count = (PIXEL * (before - after) + slope * finest) // (2 * slope * finest)
    return clamp(count * finest, -PIXEL // 2, PIXEL // 2)


@inner
def estimate_fraction(search: Search, area: Area, finest: int) -> int:
    """After `descend`: the vector that the errors around point to."""
    here, stride = search.error, search.reference.stride
    x, y = vector_x(search.vector), vector_y(search.vector)
    if finest < PIXEL:
        found = sample_at(search.reference, area.x + (x >> 3), area.y + (y >> 3))
        left = absolute_error(search.block, found - 1, stride, area)
        right = absolute_error(search.block, found + 1, stride, area)
        above = absolute_error(search.block, found - stride, stride, area)
        below = absolute_error(search.block, found + stride, stride, area)
        x += _valley(left, here, right, finest)
        y += _valley(above, here, below, finest)
    return vector_of(x, y)


@inner
def find_fraction(search: Search, area: Area, finest: int, rounds: int) -> None:
    """After `descend`: estimate the fraction, then refine it."""
    whole, search.cost = search.vector, UNBEATEN
    try_exactly(search, area, estimate_fraction(search, area, finest))
    if search.vector != whole and rounds:
        try_exactly(search, area, whole)
    refine(search, area, min(finest << rounds >> 1, PIXEL // 2), finest)
