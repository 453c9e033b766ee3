"""A block: a leaf of the partition tree, with every choice made for it."""

from codec.dsp.blocks import Area
from codec.kernels import Int8, Int16, Struct, UInt16, inline
from codec.motion.vectors import VECTOR_BITS

ROOT = 64
"""The side of the squares that a picture is cut into, each the root of a tree."""
CELL = 8
"""The side of the smallest block."""

OUTSIDE, INTRA, INTER, MERGE, SKIP = range(5)
LUMA_BITS, CHROMA_BITS = 0b001111, 0b110000

# A guess is a vector and the number of the reference that it points into. A block's motion is two
# guesses, whose predictions are averaged; for one prediction the two are equal.
GUESS_BITS = VECTOR_BITS + 2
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
    """A bit for each unit that has a residual: luma or its four quarters, then U and V."""
    quartered: Int8
    kernel: Int8


@inline
def area_of(block: Block, shift: int) -> Area:
    return Area(block.x >> shift, block.y >> shift, block.width >> shift, block.height >> shift)


@inline
def guess_of(vector: int, reference: int) -> int:
    return vector | reference << VECTOR_BITS


@inline
def vector_in(guess: int) -> int:
    return guess & ((1 << VECTOR_BITS) - 1)


@inline
def reference_in(guess: int) -> int:
    return guess >> VECTOR_BITS


@inline
def motion_of(one: int, other: int) -> int:
    """Ordered by reference, so that equal predictions have equal motion."""
    return one | other << GUESS_BITS if one < other else other | one << GUESS_BITS


@inline
def first_guess(motion: int) -> int:
    return motion & ((1 << GUESS_BITS) - 1)


@inline
def second_guess(motion: int) -> int:
    return motion >> GUESS_BITS
