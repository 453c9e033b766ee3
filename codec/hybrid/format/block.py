"""A block (CU): a leaf of the partition tree, with every choice made for it."""

from codec.dsp.blocks import Area
from codec.kernels import Int8, Int16, Struct, UInt16, bit_length, inline
from codec.motion.vectors import VECTOR_BITS

ROOT_BITS, CELL_BITS = 6, 3
ROOT = 1 << ROOT_BITS
"""The side of the squares (CTUs) that a picture is cut into, each the root of a tree."""
CELL = 1 << CELL_BITS
"""The side of the smallest block."""
SIZE_CLASSES = 7
"""Blocks of 64, 128, ... 4096 samples."""

# The kinds of block. Ask what a block is with the functions below: the order means nothing.
KINDS = ("outside", "intra", "inter", "merge", "skip", "copy")
OUTSIDE, INTRA, INTER, MERGE, SKIP, COPY = range(len(KINDS))
_WITH_MOTION = 1 << INTER | 1 << MERGE | 1 << SKIP
_WITH_A_CANDIDATE = 1 << MERGE | 1 << SKIP
LUMA_BITS, CHROMA_BITS = 0b001111, 0b110000

# A hypothesis is a vector and the number of the reference that it points into. A block's motion is
# two hypotheses, whose predictions are averaged; for one prediction the two are equal.
HYPOTHESIS_BITS = VECTOR_BITS + 2
MOST_REFERENCES = 4


class Block(Struct):
    motion: int
    x: Int16
    y: Int16
    splits: Int16
    """The splits that lead here from the root, two bits for each, the first lowest."""
    bits: UInt16
    """What it took in the stream. Only the decoder fills this in."""
    width: Int8
    height: Int8
    depth: Int8
    above_right: Int8
    """Whether the `width` samples above and to the right are coded before this block."""
    below_left: Int8
    qp: Int8
    kind: Int8
    candidate: Int8
    intra_mode: Int8
    chroma_mode: Int8
    coded: Int8
    """A bit for each unit that has a residual: one or four of luma, then U and V."""
    four_units: Int8
    basis_choice: Int8
    painted: Int8
    """A bit for each plane whose levels are colours."""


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
    """Whether its motion is a neighbour's."""
    return _WITH_A_CANDIDATE >> block.kind & 1 != 0


@inline
def is_skipped(block: Block) -> bool:
    return block.kind == SKIP


@inline
def is_painted(block: Block, plane: int) -> int:
    return block.painted >> plane & 1


@inline
def size_class(block: Block) -> int:
    return bit_length(block.width * block.height) - 7


@inline
def luma_area(block: Block) -> Area:
    return Area(block.x, block.y, block.width, block.height)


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
    """Ordered by reference, so that equal predictions have equal motion."""
    return one | other << HYPOTHESIS_BITS if one < other else other | one << HYPOTHESIS_BITS


@inline
def first_hypothesis(motion: int) -> int:
    return motion & ((1 << HYPOTHESIS_BITS) - 1)


@inline
def second_hypothesis(motion: int) -> int:
    return motion >> HYPOTHESIS_BITS
