"""How a block's luma is cut into units, each with a transform of its own.

Quarters descend from H.265's residual quadtree, at a depth of one. Strips are kin to H.266's intra
sub-partitions and sub-block transform. An intra unit is predicted from the units before it.
"""

from codec.dsp.blocks import Area
from codec.hybrid.format.block import SIZE_CLASSES, Block, is_intra, size_class
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit
from codec.hybrid.format.residual.unit import SMALLEST_SIDE
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import STRIPS, TRANSFORM_SPLITS
from codec.kernels import inline, table

ONE_UNIT, FOUR_QUARTERS, TWO_ROWS, TWO_COLUMNS, FOUR_ROWS, FOUR_COLUMNS = range(6)
"""The values of `Block.layout`. Units are numbered in raster order."""
HALVINGS_ACROSS, HALVINGS_DOWN = table([0, 1, 0, 1, 0, 2]), table([0, 1, 1, 0, 2, 0])

FOUR_UNITS = contexts("FOUR_UNITS", 2, SIZE_CLASSES, frozen_row=288)
IN_STRIPS = contexts("IN_STRIPS", 2, SIZE_CLASSES)
STRIPS_ARE_COLUMNS = contexts("STRIPS_ARE_COLUMNS", 2, 3)
FOUR_STRIPS = contexts("FOUR_STRIPS", 2, 3)


@inline
def unit_width(block: Block) -> int:
    return block.width >> HALVINGS_ACROSS[block.layout]


@inline
def unit_height(block: Block) -> int:
    return block.height >> HALVINGS_DOWN[block.layout]


@inline
def luma_units(block: Block) -> int:
    return 1 << HALVINGS_ACROSS[block.layout] + HALVINGS_DOWN[block.layout]


@inline
def unit_in_block(block: Block, index: int) -> Area:
    """A luma unit's area, from its block's corner."""
    halvings, width, height = HALVINGS_ACROSS[block.layout], unit_width(block), unit_height(block)
    return Area((index & (1 << halvings) - 1) * width, (index >> halvings) * height, width, height)


@inline
def unit_at(block: Block, x: int, y: int) -> int:
    """The number of the block's unit that covers a luma sample."""
    across, down = HALVINGS_ACROSS[block.layout], HALVINGS_DOWN[block.layout]
    column, row = (x - block.x << across) // block.width, (y - block.y << down) // block.height
    return (row << across) + column


@inline
def may_have_four_strips(block: Block, are_columns: int) -> bool:
    return (block.width if are_columns else block.height) >= 4 * SMALLEST_SIDE


@inline
def code_layout(work: Worker, block: Block) -> int:
    """Up to four flags: whether luma is cut, whether in strips, in columns, and in four."""
    coder, intra, layout = work.coder, is_intra(block), block.layout
    by_size = intra * SIZE_CLASSES + size_class(block)
    if not (
        uses(work.sequence, TRANSFORM_SPLITS) and code_bit(coder, FOUR_UNITS + by_size, layout > 0)
    ):
        return ONE_UNIT
    if not (
        uses(work.sequence, STRIPS) and code_bit(coder, IN_STRIPS + by_size, layout >= TWO_ROWS)
    ):
        return FOUR_QUARTERS
    shape = (block.width >= block.height) + (block.width > block.height)
    are_columns = code_bit(coder, STRIPS_ARE_COLUMNS + 3 * intra + shape, layout & 1)
    context = FOUR_STRIPS + 3 * intra + (shape if are_columns else 2 - shape)
    if may_have_four_strips(block, are_columns) and code_bit(coder, context, layout >= FOUR_ROWS):
        return FOUR_ROWS + are_columns
    return TWO_ROWS + are_columns
