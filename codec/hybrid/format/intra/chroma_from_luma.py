"""Chroma as a linear function of luma, fitted on the samples around the unit: H.266's CCLM."""

import numpy as np

from codec.dsp.blocks import PEAK, STRIDE, Samples, clamp
from codec.dsp.plane import sample_at
from codec.hybrid.format.block import Block
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_unary
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.sequence import Sequence, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import CHROMA_FROM_LUMA
from codec.kernels import inline, inner
from codec.kernels.vectors import convert, fill, load, pair_products, store

CHROMA_MODES = ("like luma", "from luma", "planar")
LIKE_LUMA, FROM_LUMA, CHROMA_PLANAR = range(len(CHROMA_MODES))
CHROMA_MODE = contexts("CHROMA_MODE", CHROMA_PLANAR, frozen_row=209)
GAIN_BITS = 8
"""The gain is in 256ths, and lies within -4 to 4."""
# Added to luma's variance, so that a flat edge gives no gain instead of a wild one.
DAMPING = 64 * 64


@inline
def has_chroma_modes(sequence: Sequence) -> bool:
    return sequence.plane_count > 1 and uses(sequence, CHROMA_FROM_LUMA)


@inline
def code_chroma_mode(work: Worker, block: Block) -> None:
    if has_chroma_modes(work.sequence):
        block.chroma_mode = code_unary(work.coder, CHROMA_MODE, CHROMA_PLANAR, block.chroma_mode)


@inline
def _luma_under(canvas: Canvas, x: int, y: int) -> int:
    """The mean of the luma samples that the chroma sample `x`, `y` covers."""
    luma, sequence = canvas.planes[0], canvas.sequence
    across, down = sequence.chroma_shift_x, sequence.chroma_shift_y
    at, below = sample_at(luma, x << across, y << down), luma.stride * down
    return (at[0] + at[across] + at[below] + at[below + across]) >> 2


@inner
def _fit(canvas: Canvas, unit: Unit) -> tuple[int, int]:
    """The least-squares gain and offset, over the row above the unit and the column to its left."""
    chroma = canvas.planes[unit.plane]
    above = unit.width if unit.y else 0
    count = above + (unit.height if unit.x else 0)
    if count == 0:
        return 0, (PEAK + 1) >> 1
    luma_sum = chroma_sum = squares = products = 0
    for i in range(count):
        x = unit.x + i if i < above else unit.x - 1
        y = unit.y - 1 if i < above else unit.y + i - above
        brightness = _luma_under(canvas, x, y)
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
    luma, sequence = canvas.planes[0], canvas.sequence
    across, down = sequence.chroma_shift_x, sequence.chroma_shift_y
    for y in range(unit.height):
        for x in range(0, unit.width, 8):
            at = sample_at(luma, (unit.x + x) << across, (unit.y + y) << down)
            if across:
                rows = load(at, 16) + load(at + luma.stride * down, 16)
                brightness = pair_products(rows, fill(1, np.int16, 16)) >> 2
            else:
                brightness = convert(load(at, 8), np.int32)
            colour = (brightness * gain >> GAIN_BITS) + offset
            store(target + (y * STRIDE + x), min(max(colour, 0), PEAK))
