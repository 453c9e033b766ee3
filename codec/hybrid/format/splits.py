"""Which splits a node may have, and their syntax. Halving descends from H.266's binary tree."""

from codec.hybrid.format.block import CELL, SIZE_CLASSES, Block, is_inside, size_class
from codec.hybrid.format.canvas import block_at
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit
from codec.hybrid.format.partition import COLUMNS, QUARTERS, ROWS, WHOLE
from codec.hybrid.format.sequence import Sequence, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import BINARY_SPLITS
from codec.kernels import inline, inner

SPLIT = contexts("SPLIT", SIZE_CLASSES, 2, 3, frozen_row=8)
SPLIT_IN_FOUR = contexts("SPLIT_IN_FOUR", SIZE_CLASSES, 3, frozen_row=50)
SPLIT_IN_COLUMNS = contexts("SPLIT_IN_COLUMNS", 3, 3, frozen_row=71)


@inline
def forced_split(sequence: Sequence, node: Block) -> int:
    """The implicit split of a node that crosses the frame's edge; WHOLE for any other node."""
    too_wide = node.x + node.width > sequence.width
    too_high = node.y + node.height > sequence.height
    if not (too_wide or too_high):
        return WHOLE
    if (too_wide and too_high) or not uses(sequence, BINARY_SPLITS):
        return QUARTERS
    return COLUMNS if too_wide else ROWS


@inline
def may_split(sequence: Sequence, node: Block, split: int) -> bool:
    if split == QUARTERS:
        return node.width == node.height and node.width > CELL
    return uses(sequence, BINARY_SPLITS) and (node.height if split == ROWS else node.width) > CELL


@inner
def code_split(work: Worker, node: Block, split: int) -> int:
    """Up to three flags: whether the node is split, whether in four, and whether into columns.

    A flag with only one possible value is not sent. Smaller neighbours select the contexts.
    """
    canvas, coder, size = work.canvas, work.coder, size_class(node)
    sequence = canvas.sequence
    if forced_split(sequence, node):
        return forced_split(sequence, node)
    in_four = may_split(sequence, node, QUARTERS)
    in_rows, in_columns = may_split(sequence, node, ROWS), may_split(sequence, node, COLUMNS)
    left, above = block_at(canvas, node.x - 1, node.y), block_at(canvas, node.x, node.y - 1)
    lower = 1 if is_inside(left) and left.height < node.height else 0
    narrower = 1 if is_inside(above) and above.width < node.width else 0
    context = SPLIT + 6 * size + 3 * in_four + lower + narrower
    if not (in_four or in_rows or in_columns) or not code_bit(coder, context, split != WHOLE):
        return WHOLE
    context = SPLIT_IN_FOUR + 3 * size + lower + narrower
    if in_four and (not in_rows or code_bit(coder, context, split == QUARTERS)):
        return QUARTERS
    if in_rows and in_columns:
        shape = (node.width >= node.height) + (node.width > node.height)
        context = SPLIT_IN_COLUMNS + 3 * shape + 1 + narrower - lower
        return COLUMNS if code_bit(coder, context, split == COLUMNS) else ROWS
    return ROWS if in_rows else COLUMNS
