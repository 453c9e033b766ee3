"""A block's own motion: one or two guesses, each a reference and a vector."""

from codec.bits.range_coder import RangeCoder, code_bit, code_raw, code_unary
from codec.hybrid.block import (
    first_guess,
    guess_of,
    motion_of,
    reference_in,
    second_guess,
    vector_in,
)
from codec.hybrid.candidates import expected_vector
from codec.hybrid.syntax.contexts import (
    COARSENESS,
    EXPECTATION,
    REFERENCE,
    TWO_GUESSES,
    VECTOR_LENGTH,
    VECTOR_MOVES,
)
from codec.hybrid.worker import Worker
from codec.kernels import bit_length, inner
from codec.motion.search import coarseness, vector_bits
from codec.motion.vectors import vector_of, vector_x, vector_y


@inner
def _code_difference(coder: RangeCoder, unit: int, situation: int, value: int) -> int:
    if not code_bit(coder, VECTOR_MOVES + 3 * unit + situation, value != 0):
        return 0
    length = code_unary(coder, VECTOR_LENGTH + 13 * unit, 13, bit_length(abs(value)) - 1)
    size = 1 << length | code_raw(coder, length, abs(value) & ((1 << length) - 1))
    return -size if code_raw(coder, 1, value < 0) else size


@inner
def _code_vector(work: Worker, reference: int, vector: int) -> int:
    coder = work.coder
    first, second = expected_vector(work, reference, 0), expected_vector(work, reference, 1)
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
def _code_guess(work: Worker, role: int, lowest: int, guess: int) -> int:
    most = work.canvas.reference_count - 1 - lowest
    reference = lowest + code_unary(
        work.coder, REFERENCE + 3 * role, most, reference_in(guess) - lowest
    )
    return guess_of(_code_vector(work, reference, vector_in(guess)), reference)


@inner
def code_motion(work: Worker, size_class: int, motion: int) -> int:
    first, second = first_guess(motion), second_guess(motion)
    two = code_bit(work.coder, TWO_GUESSES + size_class, first != second)
    first = _code_guess(work, two, 0, first)
    lowest = reference_in(first)
    return motion_of(first, _code_guess(work, 2 + (lowest > 0), lowest, second) if two else first)
