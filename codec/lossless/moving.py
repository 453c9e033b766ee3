"""Motion compensation at full depth, with the interpolation filters of the lossy coders."""

import numpy as np

from codec.dsp.blocks import clamp
from codec.kernels import Span, Struct, inline, inner, kernel, zeros
from codec.kernels.vectors import Vector, fill, load, store
from codec.lossless.blocks import BLOCK, Blocks
from codec.lossless.layers import MOVED, Fine, Layers, position
from codec.motion.interpolation import FILTERS, TAPS

MARGIN = 32
"""Of a reference: room for a block and the filter's taps."""


class Mover(Struct):
    reference: Layers
    """Two layers of the whole plane: the frame before, and the memory of older ones."""
    count: int
    """How many of them are in use."""
    target: Layers
    first_layer: int
    top: int
    blocks: Blocks
    across: int
    down: int
    brightest: int
    rows: Fine = zeros(BLOCK * (BLOCK + TAPS))


@inline
def _filtered(centre: Fine, step: int, phase: int) -> Vector:
    if phase == 0:
        return load(centre, BLOCK)
    taps: Span[int] = FILTERS + phase * TAPS
    result = fill(128, np.int32, BLOCK)
    for tap in range(TAPS):
        result += load(centre + (tap - 3) * step, BLOCK) * (taps[tap] >> 7)
    return result >> 8


@inner
def _move_block(mover: Mover, layer: int, x: int, y: int, dx: int, dy: int) -> None:
    """By sixteenths of a sample. A narrow block spills over, which the next one mends."""
    reference, target = mover.reference, mover.target
    height = min(BLOCK >> mover.down, target.height - y)
    left = clamp(x + (dx >> 4), -BLOCK - TAPS // 2, reference.width + TAPS // 2)
    top = clamp(mover.top + y + (dy >> 4), -BLOCK - TAPS // 2, reference.height + TAPS // 2)
    source, pitch = position(reference, layer, left, top), reference.stride
    if dx & 15:
        for row in range(-3, height + 4):
            store(mover.rows + (row + 3) * BLOCK, _filtered(source + row * pitch, 1, dx & 15))
        source, pitch = mover.rows + 3 * BLOCK, BLOCK
    moved = position(target, mover.first_layer + MOVED + layer, x, y)
    for row in range(height):
        samples = _filtered(source + row * pitch, pitch, dy & 15)
        store(moved + row * target.stride, min(max(samples, 0), mover.brightest))


@kernel
def move(mover: Mover) -> None:
    """Fill the MOVED and MEMORY layers."""
    blocks = mover.blocks
    for index in range(blocks.start * blocks.columns, blocks.end * blocks.columns):
        x = index % blocks.columns * BLOCK >> mover.across
        y = index // blocks.columns * BLOCK >> mover.down
        dx, dy = 4 * blocks.xs[index] >> mover.across, 4 * blocks.ys[index] >> mover.down
        for layer in range(mover.count):
            _move_block(mover, layer, x, y, dx, dy)
