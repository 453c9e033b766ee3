"""A block's own motion: one or two hypotheses, each a reference and a vector.

A vector is sent as a change from a candidate's, in one of three units: H.266's AMVP and AMVR.
"""

from codec.bits.range_coder import RangeCoder
from codec.hybrid.format.block import (
    MOST_REFERENCES,
    SIZE_CLASSES,
    first_hypothesis,
    hypothesis_of,
    motion_of,
    reference_in,
    second_hypothesis,
    vector_in,
)
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_raw, code_unary, element
from codec.hybrid.format.inter.candidates import expected_vector
from codec.hybrid.format.worker import Worker
from codec.kernels import bit_length, inner
from codec.motion.vectors import coarseness, vector_bits, vector_of, vector_x, vector_y

MOST_LENGTH = 13
"""The most bits that a difference has below its leading 1."""
TWO_HYPOTHESES = contexts("TWO_HYPOTHESES", SIZE_CLASSES, frozen_row=121)
REFERENCE = contexts("REFERENCE", 4, MOST_REFERENCES - 1, frozen_row=128)
EXPECTATION = contexts("EXPECTATION", 1, frozen_row=140)
COARSENESS = contexts("COARSENESS", 2, frozen_row=141)
VECTOR_MOVES = contexts("VECTOR_MOVES", 3, 3, frozen_row=143)
VECTOR_LENGTH = contexts("VECTOR_LENGTH", 3, MOST_LENGTH, frozen_row=152)
VECTOR_LOW_BITS, VECTOR_SIGN = element("VECTOR_LOW_BITS"), element("VECTOR_SIGN")


@inner
def _code_difference(coder: RangeCoder, unit: int, situation: int, value: int) -> int:
    """One component of an MVD: a zero flag, the length in unary, the lower bits and the sign.

    `situation` is 0 for x, 1 for y after an x of zero, and 2 for y after any other.
    """
    if not code_bit(coder, VECTOR_MOVES + 3 * unit + situation, value != 0):
        return 0
    context = VECTOR_LENGTH + MOST_LENGTH * unit
    length = code_unary(coder, context, MOST_LENGTH, bit_length(abs(value)) - 1)
    size = 1 << length | code_raw(coder, VECTOR_LOW_BITS, length, abs(value) & ((1 << length) - 1))
    return -size if code_raw(coder, VECTOR_SIGN, 1, value < 0) else size


@inner
def code_vector(work: Worker, first: int, second: int, vector: int) -> int:
    """A vector, as a choice of the two predictors, a unit, and the difference in that unit.

    The units 0, 1 and 2 are an eighth, a quarter and a whole pixel.
    """
    coder = work.coder
    prefers_second = vector_bits(vector, second) < vector_bits(vector, first)
    expected = second if first != second and code_bit(coder, EXPECTATION, prefers_second) else first
    unit = code_unary(coder, COARSENESS, 2, (coarseness(vector) + 1) >> 1)
    shift = 3 if unit == 2 else unit
    x = (vector_x(expected) + (1 << shift >> 1)) >> shift
    y = (vector_y(expected) + (1 << shift >> 1)) >> shift
    dx = _code_difference(coder, unit, 0, (vector_x(vector) >> shift) - x)
    dy = _code_difference(coder, unit, 1 + (dx != 0), (vector_y(vector) >> shift) - y)
    return vector_of((x + dx) << shift, (y + dy) << shift)


@inner
def _code_hypothesis(work: Worker, role: int, lowest: int, hypothesis: int) -> int:
    """A reference index from `lowest` up, and a vector.

    `role` selects the index's contexts: 0 for a single hypothesis, 1 for the first of two, and 2 or
    3 for the second, by whether the first has reference 0.
    """
    most = work.canvas.reference_count - 1 - lowest
    context = REFERENCE + (MOST_REFERENCES - 1) * role
    reference = lowest + code_unary(work.coder, context, most, reference_in(hypothesis) - lowest)
    first, second = expected_vector(work, reference, 0), expected_vector(work, reference, 1)
    return hypothesis_of(code_vector(work, first, second, vector_in(hypothesis)), reference)


@inner
def code_motion(work: Worker, size_class: int, motion: int) -> int:
    first, second = first_hypothesis(motion), second_hypothesis(motion)
    two = code_bit(work.coder, TWO_HYPOTHESES + size_class, first != second)
    first = _code_hypothesis(work, two, 0, first)
    lowest = reference_in(first)
    second = _code_hypothesis(work, 2 + (lowest > 0), lowest, second) if two else first
    return motion_of(first, second)
