"""A block (CU): a leaf of the partition tree, with every choice made for it."""

from codec.dsp.blocks import Area
from codec.kernels import Int8, Int16, Int32, Struct, UInt16, bit_length, inline
from codec.motion.vectors import VECTOR_BITS

ROOT_BITS, CELL_BITS = 6, 3
ROOT = 1 << ROOT_BITS
"""The side of the squares (CTUs) that a picture is cut into, each the root of a tree."""
CELL = 1 << CELL_BITS
"""The side of the smallest block, and of the grid that modes and motion are stored on."""
ROOT_CELLS = ROOT // CELL
"""The cells along a root's side."""
SIZE_CLASSES = 7
"""Blocks of 64, 128, ... 4096 samples."""

# The kinds of block. Ask what a block is with the functions below: the order means nothing.
KINDS = ("outside", "intra", "inter", "merge", "skip", "copy")
OUTSIDE, INTRA, INTER, MERGE, SKIP, COPY = range(len(KINDS))
_WITH_MOTION = 1 << INTER | 1 << MERGE | 1 << SKIP
_WITH_A_CANDIDATE = 1 << MERGE | 1 << SKIP
LUMA_BITS, CHROMA_BITS = 0b001111, 0b110000
"""The masks of `Block.coded`."""

# A hypothesis is a motion vector with a reference index above it, in one integer. A block's motion
# packs two hypotheses, whose predictions are averaged (bi-prediction). In uni-prediction the two
# are equal.
HYPOTHESIS_BITS = VECTOR_BITS + 2
MOST_REFERENCES = 4


class Block(Struct):
    motion: int
    """Two hypotheses; in a COPY block, one vector in whole pixels."""
    intra_modes: Int32
    """A byte for each luma unit, the first lowest. They are equal unless units have their own."""
    x: Int16
    y: Int16
    """In luma samples, as are the width and the height."""
    splits: Int16
    """The splits that lead here from the root, two bits for each, the first lowest."""
    bits: UInt16
    """How many bits it took in the stream, for inspection."""
    width: Int8
    height: Int8
    above_right: Int8
    """Whether the `width` samples above and to the right are available: coded before this block."""
    below_left: Int8
    """The same for the `height` samples below and to the left."""
    qp: Int8
    kind: Int8
    candidate: Int8
    """The merge index of a MERGE or SKIP block."""
    chroma_mode: Int8
    coded: Int8
    """The coded block flags: a bit for each of up to four luma units, then for U and V."""
    layout: Int8
    """How luma is cut into units (the transform split): see `residual.layout`."""
    basis_choice: Int8
    """Luma's pair of transforms (the MTS index): see `basis_along`."""
    painted: Int8
    """A bit for each plane that is in palette mode, and has colours in place of levels."""


@inline
def is_inside(block: Block) -> bool:
    return block.kind != OUTSIDE


@inline
def is_intra(block: Block) -> bool:
    return block.kind == INTRA


@inline
def is_copy(block: Block) -> bool:
    return block.kind == COPY


@inline
def has_motion(block: Block) -> bool:
    return _WITH_MOTION >> block.kind & 1 != 0


@inline
def takes_candidate(block: Block) -> bool:
    """Whether its motion is a merge candidate's."""
    return _WITH_A_CANDIDATE >> block.kind & 1 != 0


@inline
def is_skipped(block: Block) -> bool:
    return block.kind == SKIP


@inline
def is_painted(block: Block, plane: int) -> int:
    return block.painted >> plane & 1


@inline
def depth_of(block: Block) -> int:
    """How many splits lead to it from the root."""
    return (bit_length(block.splits) + 1) >> 1


@inline
def intra_mode_of(block: Block, unit: int) -> int:
    return block.intra_modes >> 8 * unit & 255


@inline
def set_intra_mode(block: Block, first_unit: int, mode: int) -> None:
    """Give the mode to a luma unit and to all after it."""
    earlier = (1 << 8 * first_unit) - 1
    block.intra_modes = block.intra_modes & earlier | mode * 0x01010101 & ~earlier


@inline
def size_class(block: Block) -> int:
    """From 0 for 8x8 to 6 for 64x64: one more for each doubling of the area."""
    return bit_length(block.width * block.height) - (2 * CELL_BITS + 1)


@inline
def luma_area(block: Block) -> Area:
    return Area(block.x, block.y, block.width, block.height)


@inline
def cell_in_root(x: int, y: int) -> int:
    """The raster index of the cell that lies `x` and `y` luma samples from a root's corner."""
    return (y >> CELL_BITS) * ROOT_CELLS + (x >> CELL_BITS)


@inline
def hypothesis_of(vector: int, reference: int) -> int:
    return vector | reference << VECTOR_BITS


@inline
def vector_in(hypothesis: int) -> int:
    return hypothesis & ((1 << VECTOR_BITS) - 1)


@inline
def reference_in(hypothesis: int) -> int:
    return hypothesis >> VECTOR_BITS


@inline
def motion_of(one: int, other: int) -> int:
    """Pack two hypotheses in sorted order, so that equal predictions have equal motion."""
    return one | other << HYPOTHESIS_BITS if one < other else other | one << HYPOTHESIS_BITS


@inline
def first_hypothesis(motion: int) -> int:
    return motion & ((1 << HYPOTHESIS_BITS) - 1)


@inline
def second_hypothesis(motion: int) -> int:
    return motion >> HYPOTHESIS_BITS
