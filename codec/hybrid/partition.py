"""How a root is cut into blocks, and a block into the units that are transformed."""

from codec.dsp.blocks import STRIDE, Area
from codec.hybrid.block import CELL, INTRA, ROOT, Block
from codec.hybrid.canvas import Canvas, shift_of
from codec.hybrid.transform import DCT, FALLING, IDENTITY, RISING
from codec.kernels import Struct, bit_length, inline, inner

WHOLE, QUARTERS, ROWS, COLUMNS = range(4)
"""No split; into four; into an upper and a lower half; into a left and a right half."""
DEPTHS = 7
U_UNIT = 4
KERNEL_CHOICES = 6
CHROMA_QP_OFFSET = -3


@inner
def place_root(canvas: Canvas, root: Block, column: int, row: int) -> None:
    root.x, root.y, root.width, root.height = column * ROOT, row * ROOT, ROOT, ROOT
    root.above_right = 1
    root.qp = canvas.root_qps[row * canvas.columns + column]


@inline
def child_count(split: int) -> int:
    return 4 if split == QUARTERS else 2


@inline
def _sees_above_right(parent: Block, split: int, index: int) -> int:
    if split == ROWS:
        return parent.above_right if index == 0 else 0
    return parent.above_right if index == 1 else 1 - (index & 1)


@inline
def _sees_below_left(parent: Block, split: int, index: int) -> int:
    if split == COLUMNS:
        return parent.below_left if index == 0 else 0
    if index == 0:
        return 1
    return parent.below_left if index == 2 or split == ROWS else 0


@inner
def place_child(canvas: Canvas, child: Block, parent: Block, split: int, index: int) -> bool:
    """Set where a child lies. Returns whether any of it is inside the frame."""
    child.width = parent.width >> (split != ROWS)
    child.height = parent.height >> (split != COLUMNS)
    child.x = parent.x + (0 if split == ROWS else index & 1) * child.width
    child.y = parent.y + (index if split == ROWS else index >> 1) * child.height
    child.depth, child.qp = parent.depth + 1, parent.qp
    child.splits = parent.splits | split << (2 * parent.depth)
    child.above_right = _sees_above_right(parent, split, index)
    child.below_left = _sees_below_left(parent, split, index)
    return child.x < canvas.width and child.y < canvas.height


@inner
def forced_split(canvas: Canvas, node: Block) -> int:
    """A node that crosses the frame's edge is split without a word."""
    too_wide, too_high = node.x + node.width > canvas.width, node.y + node.height > canvas.height
    if not (too_wide or too_high):
        return WHOLE
    if (too_wide and too_high) or not canvas.tools.binary_splits:
        return QUARTERS
    return COLUMNS if too_wide else ROWS


@inner
def may_split(canvas: Canvas, node: Block, split: int) -> bool:
    if split == QUARTERS:
        return node.width == node.height and node.width > CELL
    return canvas.tools.binary_splits != 0 and (node.height if split == ROWS else node.width) > CELL


class Unit(Struct):
    """A rectangle of one plane that has one transform."""

    plane: int
    intra: int
    x: int
    y: int
    width: int
    height: int
    offset: int
    """Where it lies in its block's scratch memory."""
    above_right: int
    below_left: int
    across: int
    down: int
    """The transform's kernels."""
    scale: int
    """Its QP, less what the transform's scaling for its size takes away."""


@inline
def unit_area(unit: Unit) -> Area:
    return Area(unit.x, unit.y, unit.width, unit.height)


@inline
def luma_units(block: Block) -> int:
    return 4 if block.quartered else 1


@inner
def _kernel(block: Block, size: int, choice_bit: int) -> int:
    """The kernel of one direction of a luma unit: 1 across, 2 down."""
    if block.kernel == KERNEL_CHOICES - 1:
        return IDENTITY
    if block.kind == INTRA:
        # The error of an intra prediction rises away from the edge that it starts at.
        if block.kernel == 0:
            return RISING if size <= 16 else DCT
        if block.kernel == 1 and size <= 16:
            return DCT
    elif block.kernel == 0:
        return DCT
    return FALLING if (block.kernel - 1) & choice_bit else RISING


@inner
def place_unit(canvas: Canvas, unit: Unit, block: Block, index: int) -> None:
    """Select unit `index`, numbered as the bits of `block.coded` are."""
    unit.plane = 0 if index < U_UNIT else index - U_UNIT + 1
    unit.intra = block.kind == INTRA
    shift = shift_of(canvas, unit.plane)
    quarter = block.quartered if index < U_UNIT else 0
    unit.width, unit.height = block.width >> (shift + quarter), block.height >> (shift + quarter)
    x, y = (index & 1) * quarter * unit.width, (index >> 1) * quarter * unit.height
    unit.x, unit.y, unit.offset = (block.x >> shift) + x, (block.y >> shift) + y, y * STRIDE + x
    unit.above_right = _sees_above_right(block, QUARTERS, index) if quarter else block.above_right
    unit.below_left = _sees_below_left(block, QUARTERS, index) if quarter else block.below_left
    unit.across = unit.down = DCT
    if index < U_UNIT and canvas.tools.kernels and (unit.width | unit.height) < ROOT:
        unit.across = _kernel(block, unit.width, 1)
        unit.down = _kernel(block, unit.height, 2)
    qp = block.qp + (CHROMA_QP_OFFSET if unit.plane else 0)
    unit.scale = qp + 48 - 3 * bit_length(unit.width * unit.height)
