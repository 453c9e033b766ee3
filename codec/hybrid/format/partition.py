"""How a root is cut into blocks."""

from codec.hybrid.format.block import ROOT, Block, depth_of
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.sequence import Sequence
from codec.kernels import inline, inner

WHOLE, QUARTERS, ROWS, COLUMNS = range(4)
"""No split; into four; into an upper and a lower half; into a left and a right half."""
DEPTHS = 7
"""How many depths a node can have: the root's, and six halvings from 64x64 to 8x8."""


@inner
def place_root(canvas: Canvas, root: Block, column: int, row: int) -> None:
    root.x, root.y, root.width, root.height = column * ROOT, row * ROOT, ROOT, ROOT
    root.above_right = 1
    root.qp = canvas.root_qps[row * canvas.sequence.columns + column]


@inline
def child_count(split: int) -> int:
    return 4 if split == QUARTERS else 2


@inline
def sees_above_right(parent: Block, split: int, index: int) -> int:
    """Whether the samples above and to the right of child `index` are coded before it."""
    if split == ROWS:
        return parent.above_right if index == 0 else 0
    return parent.above_right if index == 1 else 1 - (index & 1)


@inline
def sees_below_left(parent: Block, split: int, index: int) -> int:
    """Whether the samples below and to the left of child `index` are coded before it."""
    if split == COLUMNS:
        return parent.below_left if index == 0 else 0
    if index == 0:
        return 1
    return parent.below_left if index == 2 or split == ROWS else 0


@inner
def place_child(sequence: Sequence, child: Block, parent: Block, split: int, index: int) -> bool:
    """Set where a child lies. Returns whether any of it is inside the frame."""
    child.width = parent.width >> (split != ROWS)
    child.height = parent.height >> (split != COLUMNS)
    child.x = parent.x + (0 if split == ROWS else index & 1) * child.width
    child.y = parent.y + (index if split == ROWS else index >> 1) * child.height
    child.splits, child.qp = parent.splits | split << (2 * depth_of(parent)), parent.qp
    child.above_right = sees_above_right(parent, split, index)
    child.below_left = sees_below_left(parent, split, index)
    return child.x < sequence.width and child.y < sequence.height


@inline
def split_at(block: Block, depth: int) -> int:
    """How the node at `depth` on the way to a block is split."""
    return block.splits >> 2 * depth & 3
