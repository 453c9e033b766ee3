"""Optical flow corrects the mean of an earlier and a later prediction, after H.266's BDOF.

Let the predictions p and q be the true block, displaced by a small v and by -v. To first order, d =
(p - q) / 2 is then v times the gradient of their mean m. Least squares over a window finds v for
each patch of 2x4 samples. Moving both predictions back gives m - v * gradient(d).
"""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, LANES, STRIDE, Area, Samples, clip
from codec.dsp.distortion import LANE_NUMBERS
from codec.kernels import Int32, Span, Struct, inline, inner, zeros
from codec.kernels.vectors import (
    Vector,
    convert,
    fill,
    interleave,
    load,
    pair_products,
    scaled,
    store,
    where,
)

PATCH_ROWS = 4
PAIRS = LANES // 2
"""The patches across one vector of samples. A vector of sums has a lane for each."""
TERMS = 5
XX, XY, YY, XD, YD = range(TERMS)
"""The terms of the normal equations: sums of products of m's gradients X and Y, and of d."""
TERM_PITCH = STRIDE // 2 + PAIRS
ROW_PITCH = TERMS * TERM_PITCH
DAMPING = 4000
"""Added to XX and YY (ridge regularisation), so that a flat patch does not move."""
FIRST_MOVE, MOVES = 2, 5
"""v is built of five moves, from a quarter of a sample down to a 64th."""
WHOLE_MOVE = 52 << 9
"""A shift by one sample, in 65536ths of a central difference: 13/16 of the exact half."""


class Flow(Struct):
    means: Samples = zeros(BLOCK_ROOM + LANES)
    differences: Samples = zeros(BLOCK_ROOM + LANES)
    """m and d. Both start at LANES, so that a load to their left stays in bounds."""
    sums: Span[Int32] = zeros(ROW_PITCH * (STRIDE // PATCH_ROWS + 2) + PAIRS)
    """For each row of patches and each term, inside a border of zeros."""


@inline
def _gradients(block: Samples, x: int, y: int, area: Area) -> tuple[Vector, Vector]:
    """The central differences across and down, with the block's edges repeated."""
    at, columns = block + (y * STRIDE + x), load(LANE_NUMBERS, LANES) + x
    left = where(columns < 1, load(at, LANES), load(at - 1, LANES))
    right = where(columns < area.width - 1, load(at + 1, LANES), load(at, LANES))
    above, below = at - STRIDE * (y > 0), at + STRIDE * (y < area.height - 1)
    return right - left, load(below, LANES) - load(above, LANES)


@inline
def _sums_at(flow: Flow, x: int, y: int) -> Span[int]:
    return flow.sums + ((y // PATCH_ROWS + 1) * ROW_PITCH + PAIRS + (x >> 1))


@inner
def _sum_patches(flow: Flow, x: int, top: int, area: Area) -> None:
    """Store the terms of the patches under one vector of samples; below the block, zeros."""
    xx = xy = yy = xd = yd = fill(0, np.int32, PAIRS)
    inside = load(LANE_NUMBERS, LANES) < area.width - x
    for y in range(top, top + PATCH_ROWS if 0 <= top < area.height else top):
        across, down = _gradients(flow.means + LANES, x, y, area)
        # Both gradients and d in eighths of their size, so that the sums fit 32 bits.
        across, down = (across + 8) >> 4 & inside, (down + 8) >> 4 & inside
        difference = (load(flow.differences + (LANES + y * STRIDE + x), LANES) + 4) >> 3
        xx += pair_products(across, across)
        xy += pair_products(across, down)
        yy += pair_products(down, down)
        xd += pair_products(across, difference)
        yd += pair_products(down, difference)
    sums = _sums_at(flow, x, top)
    store(sums + XX * TERM_PITCH, xx)
    store(sums + XY * TERM_PITCH, xy)
    store(sums + YY * TERM_PITCH, yy)
    store(sums + XD * TERM_PITCH, xd)
    store(sums + YD * TERM_PITCH, yd)
    # The window reaches two patches further right, where a wider block may have left its sums.
    for term in range(TERMS):
        store(sums + (term * TERM_PITCH + PAIRS), fill(0, np.int32, 2))


@inline
def _window(sums: Span[int], term: int) -> Vector:
    """A term's sum over five patches across and three down, those of the middle row twice."""
    result = fill(0, np.int32, PAIRS)
    for across in range(-2, 3):
        at = sums + (term * TERM_PITCH + across)
        result += load(at - ROW_PITCH, PAIRS) + 2 * load(at, PAIRS) + load(at + ROW_PITCH, PAIRS)
    return result


@inline
def _sign(pull: Vector, least: Vector) -> Vector:
    """The sign of `pull`, or 0 where its size does not exceed `least`."""
    return (pull < 0 - least) - (least < pull)


@inline
def _shifts(sums: Span[int]) -> tuple[Vector, Vector]:
    """Solve for v by coordinate descent with halving moves, so that nothing is divided.

    A move is taken if it lessens the squared error. Returns v's two components for each sample, in
    the unit of WHOLE_MOVE.
    """
    xx, xy, yy = _window(sums, XX) + DAMPING, _window(sums, XY), _window(sums, YY) + DAMPING
    xd, yd = _window(sums, XD), _window(sums, YD)
    across = down = fill(0, np.int32, PAIRS)
    for size in range(FIRST_MOVE, FIRST_MOVE + MOVES):
        sign = _sign(xd, xx >> (size + 1))
        across += sign * (WHOLE_MOVE >> size)
        xd, yd = xd - sign * (xx >> size), yd - sign * (xy >> size)
        sign = _sign(yd, yy >> (size + 1))
        down += sign * (WHOLE_MOVE >> size)
        xd, yd = xd - sign * (xy >> size), yd - sign * (yy >> size)
    across, down = convert(across, np.int16), convert(down, np.int16)
    return interleave(across, across), interleave(down, down)


@inner
def mean_by_flow(target: Samples, flow: Flow, one: Samples, other: Samples, area: Area) -> None:
    """Bi-predict from `one` and `other`: take m and d, sum each patch, then solve and correct."""
    means, differences = flow.means + LANES, flow.differences + LANES
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            store(means + at, (load(one + at, LANES) + load(other + at, LANES) + 1) >> 1)
            store(differences + at, (load(one + at, LANES) - load(other + at, LANES)) >> 1)
    for top in range(0, area.height + 1, PATCH_ROWS):
        for x in range(0, area.width, LANES):
            _sum_patches(flow, x, top, area)
    for top in range(0, area.height, PATCH_ROWS):
        for x in range(0, area.width, LANES):
            shift_across, shift_down = _shifts(_sums_at(flow, x, top))
            for y in range(top, top + PATCH_ROWS):
                across, down = _gradients(differences, x, y, area)
                change = scaled(across, shift_across) + scaled(down, shift_down)
                at = y * STRIDE + x
                store(target + at, clip(load(means + at, LANES) - change))
