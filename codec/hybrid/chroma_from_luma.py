"""Chroma predicted as a linear function of luma, fitted on the samples around the unit."""

import numpy as np

from codec.dsp.blocks import PEAK, STRIDE, Samples, clamp
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.canvas import Canvas
from codec.hybrid.partition import Unit
from codec.kernels import inline, inner
from codec.kernels.vectors import convert, fill, load, pair_products, store

GAIN_BITS = 8
# Added to luma's variance, so that a flat edge gives no gain instead of a wild one.
DAMPING = 64 * 64


@inline
def _luma_under(luma: Plane, x: int, y: int, shift: int) -> int:
    at, below = sample_at(luma, x << shift, y << shift), luma.stride * shift
    return (at[0] + at[shift] + at[below] + at[below + shift]) >> 2


@inner
def _fit(canvas: Canvas, unit: Unit) -> tuple[int, int]:
    """The least-squares gain and offset."""
    luma, chroma = canvas.planes[0], canvas.planes[unit.plane]
    above = unit.width if unit.y else 0
    count = above + (unit.height if unit.x else 0)
    if count == 0:
        return 0, (PEAK + 1) >> 1
    luma_sum = chroma_sum = squares = products = 0
    for i in range(count):
        x = unit.x + i if i < above else unit.x - 1
        y = unit.y - 1 if i < above else unit.y + i - above
        brightness = _luma_under(luma, x, y, canvas.chroma_shift)
        colour = sample_at(chroma, x, y)[0]
        luma_sum += brightness
        chroma_sum += colour
        squares += brightness * brightness
        products += brightness * colour
    variance = count * squares - luma_sum * luma_sum + DAMPING * count * count
    gain = ((count * products - luma_sum * chroma_sum) << GAIN_BITS) // variance
    gain = clamp(gain, -4 << GAIN_BITS, 4 << GAIN_BITS)
    return gain, (chroma_sum - (gain * luma_sum >> GAIN_BITS)) // count


@inner
def predict_from_luma(target: Samples, canvas: Canvas, unit: Unit) -> None:
    gain, offset = _fit(canvas, unit)
    luma, shift = canvas.planes[0], canvas.chroma_shift
    for y in range(unit.height):
        for x in range(0, unit.width, 8):
            at = sample_at(luma, (unit.x + x) << shift, (unit.y + y) << shift)
            if shift:
                rows = load(at, 16) + load(at + luma.stride, 16)
                brightness = pair_products(rows, fill(1, np.int16, 16)) >> 2
            else:
                brightness = convert(load(at, 8), np.int32)
            colour = (brightness * gain >> GAIN_BITS) + offset
            store(target + (y * STRIDE + x), min(max(colour, 0), PEAK))
