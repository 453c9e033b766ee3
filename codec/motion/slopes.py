"""How a prediction's error would change with its vector, from its gradients (Lucas-Kanade).

To first order, a move by (x, y) pixels turns the error e of a sample into e - x gx - y gy. The
squared error is then a quadratic in the move, which six sums over the block describe.
"""

import numpy as np

from codec.dsp.blocks import LANES, STRIDE, Area, Samples
from codec.dsp.distortion import LANE_NUMBERS, wide_total
from codec.kernels import Struct, inline, inner
from codec.kernels.vectors import Vector, fill, load, pair_products
from codec.motion.vectors import PIXEL

DAMPING = 0.01
"""The share of the trace that is added to the diagonal, so that no move runs along an edge."""
COARSER = 5
"""The bits that each term is shifted down by, so that a block's sums of products fit 32."""


class Slopes(Struct):
    """The sums of products of the gradients gx and gy, and of the error e."""

    xx: float
    xy: float
    yy: float
    xe: float
    ye: float
    ee: float


@inline
def _row_terms(block: Samples, prediction: Samples) -> tuple[Vector, Vector, Vector]:
    """For each two samples side by side: the prediction's difference and sum, and their error."""
    left, right = load(prediction, LANES), load(prediction + 1, LANES)
    error = (load(block, LANES) - left) + (load(block + 1, LANES) - right)
    return right - left, left + right, error >> 1


@inline
def _coarse(terms: Vector) -> Vector:
    return ((terms >> (COARSER - 1)) + 1) >> 1


@inner
def measure_slopes(slopes: Slopes, block: Samples, prediction: Samples, area: Area) -> None:
    """Take the sums, with gradients and errors at the centre of each 2x2 samples."""
    # Sums start above zero, so that a flat block divides by none.
    xx = xy = yy = xe = ye = ee = fill(1, np.int32, 8)
    for x in range(0, area.width, LANES):
        inside = load(LANE_NUMBERS, LANES) < area.width - 1 - x
        rise, level, miss = _row_terms(block + x, prediction + x)
        for at in range(x + STRIDE, area.height * STRIDE, STRIDE):
            next_rise, next_level, next_miss = _row_terms(block + at, prediction + at)
            across, down = _coarse(rise + next_rise) & inside, _coarse(next_level - level) & inside
            error = _coarse(miss + next_miss) & inside
            xx += pair_products(across, across)
            xy += pair_products(across, down)
            yy += pair_products(down, down)
            xe += pair_products(across, error)
            ye += pair_products(down, error)
            ee += pair_products(error, error)
            rise, level, miss = next_rise, next_level, next_miss
    slopes.xx, slopes.xy, slopes.yy = wide_total(xx), wide_total(xy), wide_total(yy)
    slopes.xe, slopes.ye, slopes.ee = wide_total(xe), wide_total(ye), wide_total(ee)


@inner
def best_move(slopes: Slopes) -> tuple[float, float]:
    """The move that minimises the quadratic, in eighths, shortened to at most a pixel each way."""
    damping = DAMPING * (slopes.xx + slopes.yy)
    xx, yy, xy = slopes.xx + damping, slopes.yy + damping, slopes.xy
    scale = PIXEL / (xx * yy - xy * xy)
    x, y = scale * (yy * slopes.xe - xy * slopes.ye), scale * (xx * slopes.ye - xy * slopes.xe)
    shrink = PIXEL / max(max(abs(x), abs(y)), PIXEL)
    return shrink * x, shrink * y


@inline
def error_left(slopes: Slopes, dx: int, dy: int) -> float:
    """The share of the squared error that a move by so many eighths would leave."""
    x, y = dx / PIXEL, dy / PIXEL
    gained = 2 * (x * slopes.xe + y * slopes.ye)
    lost = x * x * slopes.xx + 2 * x * y * slopes.xy + y * y * slopes.yy
    return max(1 + (lost - gained) / slopes.ee, 0.0)
