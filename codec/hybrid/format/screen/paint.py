"""A painted unit has a colour for each sample in place of a residual, as in H.265's palette mode.

Its levels are the colours. Samples may be left clear, so paint can go over any prediction.
"""

from codec.dsp.blocks import DEPTH, LANES, STRIDE, Samples, store_first
from codec.hybrid.format.block import Block, is_intra, is_painted
from codec.hybrid.format.canvas import block_at
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_raw, element
from codec.hybrid.format.screen.palette import (
    CLEAR,
    NO_COLOUR,
    PITCH,
    RECENT_COLOURS,
    list_offers,
    remember_colour,
)
from codec.hybrid.format.screen.sheet import is_flat, kept_colours, open_row, open_sheet
from codec.hybrid.format.worker import Worker
from codec.kernels import inline, inner
from codec.kernels.vectors import load, where

IS_PAINTED = contexts("IS_PAINTED", 3, 3, 2, 2)
FLAT_GOES_ON = contexts("FLAT_GOES_ON", 2, 2, 2, 2, chance=0.9375)
TREE_BITS = 8
"""An escape colour's top bits are coded down a binary tree of contexts. The rest are bypass
bins."""
NEW_IS_CLEAR = contexts("NEW_IS_CLEAR", 2, chance=0.125)
NEW_COLOUR = contexts("NEW_COLOUR", 3, 1 << TREE_BITS)
COLOUR_LOW_BITS = element("COLOUR_LOW_BITS")


@inner
def code_whether_painted(work: Worker, block: Block, plane: int) -> None:
    left = block_at(work.canvas, block.x - 1, block.y)
    above = block_at(work.canvas, block.x, block.y - 1)
    situation = 3 * plane + is_painted(left, plane) + is_painted(above, plane)
    before = is_painted(block, plane - 1) if plane else 0
    context = IS_PAINTED + 4 * situation + 2 * before + is_intra(block)
    block.painted |= code_bit(work.coder, context, is_painted(block, plane)) << plane


@inline
def flat_context(work: Worker, at: int, x: int, y: int) -> int:
    """The context of whether a sample with six equal neighbours has their colour too."""
    guides, unit = work.palette.guides + at, work.unit
    guide_changes = (x > 0 and guides[0] != guides[-1]) or (y > 0 and guides[0] != guides[-PITCH])
    is_clear = work.palette.sheet[at - 1] == CLEAR
    return FLAT_GOES_ON + 8 * (unit.plane > 0) + 4 * guide_changes + 2 * unit.intra + is_clear


@inner
def _code_new_colour(work: Worker, colour: int) -> int:
    """An escape: a colour that none of the offers had."""
    coder, depth, node = work.coder, work.sequence.bit_depth, 1
    if code_bit(coder, NEW_IS_CLEAR + work.unit.intra, colour == CLEAR):
        return CLEAR
    tree, low, value = NEW_COLOUR + (work.unit.plane << TREE_BITS), depth - TREE_BITS, colour - 1
    for place in range(depth - 1, low - 1, -1):
        node = 2 * node + code_bit(coder, tree + node, value >> place & 1)
    low_bits = code_raw(coder, COLOUR_LOW_BITS, low, value & ((1 << low) - 1))
    return ((node - (1 << TREE_BITS)) << low | low_bits) + 1


@inner
def _code_colour(work: Worker, at: int, colour: int, refused: int) -> int:
    """A flag for each offer until one is taken, or else an escape. `refused` is passed over."""
    palette, index = work.palette, 0
    list_offers(palette, work.coder, at)
    while index < palette.count:
        offer = palette.colours[index]
        if offer != refused and code_bit(work.coder, palette.contexts[index], colour == offer):
            break
        index += 1
    colour = palette.colours[index] if index < palette.count else _code_new_colour(work, colour)
    remember_colour(palette, work.coder, colour)
    return colour


@inner
def code_paint(work: Worker, block: Block, levels: Samples) -> None:
    """Write or read the colours of the unit at hand, in raster order."""
    unit, palette = work.unit, work.palette
    open_sheet(work, block)
    for y in range(unit.height):
        start = open_row(palette, y, unit.width)
        for x in range(unit.width):
            at, colour, left = start + x, levels[y * STRIDE + x], palette.sheet[start + x - 1]
            if not is_flat(palette.sheet + at):
                colour = _code_colour(work, at, colour, NO_COLOUR)
            elif code_bit(work.coder, flat_context(work, at, x, y), colour == left):
                colour = left
            else:
                colour = _code_colour(work, at, colour, left)
            palette.sheet[at] = levels[y * STRIDE + x] = colour
    for i in range(RECENT_COLOURS):
        kept_colours(work)[i] = palette.recent[i]


@inner
def paint(target: Samples, stride: int, work: Worker, prediction: Samples, levels: Samples) -> None:
    """Reconstruct the unit at hand: its colours, and the prediction where they are CLEAR."""
    unit, shift = work.unit, DEPTH - work.sequence.bit_depth
    for y in range(unit.height):
        for x in range(0, unit.width, LANES):
            colours = load(levels + (y * STRIDE + x), LANES)
            predicted = load(prediction + (y * STRIDE + x), LANES)
            row = where(colours < CLEAR + 1, predicted, (colours - 1) << shift)
            store_first(target + (y * stride + x), row, unit.width)
