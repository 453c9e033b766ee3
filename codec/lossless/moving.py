"""Motion compensation at full depth, with the interpolation filters of the lossy coders."""

import numpy as np

from codec.dsp.blocks import clamp
from codec.kernels import Span, Struct, inline, inner, kernel, zeros
from codec.kernels.vectors import Vector, fill, load, store
from codec.lossless.blocks import BLOCK, Blocks
from codec.lossless.layers import MOVED, Fine, Layers, position
from codec.motion.interpolation import FILTERS, PHASE_BITS, PHASES, TAPS, TAPS_BEFORE

MARGIN = 32
"""A reference's padding: room for a block and the filter's taps."""


class Mover(Struct):
    reference: Layers
    """Two layers of the whole plane: the frame before, and the memory of older ones."""
    count: int
    """How many of them are in use."""
    target: Layers
    first_layer: int
    top: int
    """The stripe's first row in the reference."""
    blocks: Blocks
    across: int
    down: int
    """The plane's subsampling shifts."""
    brightest: int
    rows: Fine = zeros(BLOCK * (BLOCK + TAPS))
    """The result of the horizontal pass."""


@inline
def _filtered(centre: Fine, step: int, phase: int) -> Vector:
    """One pass of the filter, with taps in 256ths, over samples that lie `step` apart."""
    if phase == 0:
        return load(centre, BLOCK)
    taps: Span[int] = FILTERS + phase * TAPS
    result = fill(128, np.int32, BLOCK)
    for tap in range(TAPS):
        result += load(centre + (tap - TAPS_BEFORE) * step, BLOCK) * (taps[tap] >> 7)
    return result >> 8


@inner
def _move_block(mover: Mover, layer: int, x: int, y: int, dx: int, dy: int) -> None:
    """Predict a block from `dx` and `dy` sixteenths of a sample away.

    A subsampled block is written too wide, and the next one overwrites the excess.
    """
    reference, target = mover.reference, mover.target
    height = min(BLOCK >> mover.down, target.height - y)
    left, top = x + (dx >> PHASE_BITS), mover.top + y + (dy >> PHASE_BITS)
    left = clamp(left, -BLOCK - TAPS // 2, reference.width + TAPS // 2)
    top = clamp(top, -BLOCK - TAPS // 2, reference.height + TAPS // 2)
    source, pitch = position(reference, layer, left, top), reference.stride
    phase_x, phase_y = dx & (PHASES - 1), dy & (PHASES - 1)
    if phase_x:
        filtered = mover.rows + TAPS_BEFORE * BLOCK
        for row in range(-TAPS_BEFORE, height + TAPS // 2):
            store(filtered + row * BLOCK, _filtered(source + row * pitch, 1, phase_x))
        source, pitch = filtered, BLOCK
    moved = position(target, mover.first_layer + MOVED + layer, x, y)
    for row in range(height):
        samples = _filtered(source + row * pitch, pitch, phase_y)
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
