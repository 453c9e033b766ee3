"""The side information of each block of 16x16 pixels: one vector, and a mode for each plane."""

from codec.bits.range_coder import SIGNED_CONTEXTS, RangeCoder, code_bit, code_signed
from codec.dsp.blocks import clamp
from codec.kernels import Int32, Span, Struct, UInt8, inline, inner, kernel

BLOCK_BITS = 4
BLOCK = 1 << BLOCK_BITS
MODES = 3
COPIED, SMOOTH, SHARP = range(MODES)
LONGEST = 1 << 17
"""The limit of a vector's components, which count quarters of a pixel."""

# Where each kind of context begins.
UNEXPECTED, REPEATED, STILL, CHANGE = 0, 2, 3, 4
MODE = CHANGE + 2 * SIGNED_CONTEXTS
FLAT = MODE + 2 * 2 * MODES**3
CONTEXT_COUNT = FLAT + 4


class Blocks(Struct):
    """A stripe's blocks, with their vectors' components in raster order."""

    xs: Span[Int32]
    ys: Span[Int32]
    columns: int
    start: int
    end: int
    """The band: this frame codes the rows of blocks from `start` to `end`. The others stay."""


@inline
def _expected(components: Span[Int32], columns: int, column: int, row: int) -> int:
    """A vector component's predictor: the median of left, above and above right, as in H.263."""
    here = components + (row * columns + column)
    left = here[-1] if column else here[-columns] if row else 0
    if row == 0:
        return left
    above, further = here[-columns], here[min(1, columns - 1 - column) - columns]
    return clamp(left, min(above, further), max(above, further))


@kernel
def code_vectors(coder: RangeCoder, blocks: Blocks) -> None:
    """Each vector is its predictor, zero, the last one that was sent, or a new difference."""
    xs, ys, columns = blocks.xs, blocks.ys, blocks.columns
    sent_x = sent_y = unexpected = 0
    for index in range(blocks.start * columns, blocks.end * columns):
        x = _expected(xs, columns, index % columns, index // columns)
        y = _expected(ys, columns, index % columns, index // columns)
        dx, dy = xs[index] - x, ys[index] - y
        unexpected = code_bit(coder, UNEXPECTED + unexpected, int(dx != 0 or dy != 0))
        if not unexpected:
            pass
        elif code_bit(coder, STILL, int(xs[index] == 0 and ys[index] == 0)):
            x = y = 0
        elif code_bit(coder, REPEATED, int(xs[index] == sent_x and ys[index] == sent_y)):
            x, y = sent_x, sent_y
        else:
            x = sent_x = clamp(x + code_signed(coder, CHANGE, dx), -LONGEST, LONGEST)
            dy = code_signed(coder, CHANGE + SIGNED_CONTEXTS, dy)
            y = sent_y = clamp(y + dy, -LONGEST, LONGEST)
        xs[index], ys[index] = x, y


@inner
def code_modes(
    coder: RangeCoder, modes: Span[UInt8], model: Span[UInt8], blocks: Blocks, is_first: int
) -> None:
    """Two flags for each block, in the context of its neighbours' modes and its own in `model`.

    `model` holds the first plane's modes. For that plane itself, they are those that it had last.
    """
    columns = blocks.columns
    for index in range(blocks.start * columns, blocks.end * columns):
        left = modes[index - 1] if index % columns else model[index]
        above = modes[index - columns] if index >= columns else left
        context = MODE + 2 * (((is_first * MODES + model[index]) * MODES + left) * MODES + above)
        mode = modes[index]
        if code_bit(coder, context, int(mode != COPIED)):
            modes[index] = SMOOTH + code_bit(coder, context + 1, int(mode == SHARP))
        else:
            modes[index] = COPIED
