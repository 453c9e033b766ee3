"""How the range stage spells one symbol as bits, and the contexts of each bit."""

from typing import NamedTuple

from codec.bits.range_coder import READING
from codec.entropy.mixing import Contexts, Mixer, code_mixed, expect
from codec.kernels import bit_length, inline
from codec.symbols import MAGNITUDE_BITS

ABSENT = -(1 << MAGNITUDE_BITS)
WORD_BITS = 2 * MAGNITUDE_BITS + 2
SHORT = 4
"""An index of more bits has too many slots for the processor's nearest cache."""


class Neighbours(NamedTuple):
    """The symbols in the same column of other cells, or their words."""

    left: int
    above: int
    earlier: int


@inline
def _word(size: int, value: int) -> int:
    """A 1 and then the symbol's bits, filled up with zeros to WORD_BITS. 0 for an absent one."""
    if size:
        word = 1 << WORD_BITS | value << WORD_BITS - bit_length(size - 1)
    else:
        octave = bit_length(abs(value) >> 1)
        word = (0b110 | int(value < 0)) << octave | (1 << octave) - 1
        word = word << octave + 1 | abs(value) - (1 << octave)
        word = word << max(WORD_BITS - 2 * octave - 3, 0) if value else 1 << WORD_BITS
    return word & -int(value != ABSENT)


@inline
def _words(size: int, near: Neighbours) -> Neighbours:
    return Neighbours(_word(size, near.left), _word(size, near.above), _word(size, near.earlier))


@inline
def _vote(word: int, place: int, path: int) -> int:
    start = word >> place
    return (2 | start & 1) & -int(start >> 1 == path)


@inline
def _code_bit(
    mixer: Mixer, size: int, bases: Contexts, words: Neighbours, path: int, depth: int, word: int
) -> int:
    """The next bit of `word`. `path` is a 1, then its `depth` bits so far."""
    place = WORD_BITS - 1 - depth
    votes = _vote(words.left, place, path) << 4 | _vote(words.above, place, path) << 2
    votes |= _vote(words.earlier, place, path)
    # An index's first bit and last four: in a pattern of signs, those to the left and above.
    first = path >> max(depth - 1, 0) & 1
    recent = depth << 5 | first << 4 | path & 15
    contexts = Contexts(
        bases.first + path,
        bases.second + path,
        bases.third + (recent if size else path),
        bases.fourth + (depth << 6 | votes),
    )
    weight_set = 8 * bit_length(max(size - 1, 0)) + min(depth >> 1, 7)
    return code_mixed(mixer, weight_set, contexts, word >> place & 1)


@inline
def code_index(mixer: Mixer, size: int, bases: Contexts, near: Neighbours, value: int) -> int:
    """The highest bit first. A bit that must be 0 to stay below the size is not coded."""
    length, words, word = bit_length(size - 1), _words(size, near), _word(size, value)
    path, highest = 1, 1 << length | size - 1
    is_read = mixer.coder.mode == READING
    for depth in range(length if length > SHORT and not is_read else 0):
        _expect(mixer, bases, word >> WORD_BITS - depth)
    for depth in range(length):
        bit = 0
        if (path << 1 | 1) << length - 1 - depth <= highest:
            if length > SHORT and is_read:
                for next_two in range(4):
                    _expect(mixer, bases, (path << 2) + next_two)
            bit = _code_bit(mixer, size, bases, words, path, depth, word)
        path = path << 1 | bit
    return path - (1 << length)


@inline
def _expect(mixer: Mixer, bases: Contexts, path: int) -> None:
    expect(mixer, bases.first + path)
    expect(mixer, bases.second + path)


@inline
def code_number(mixer: Mixer, bases: Contexts, near: Neighbours, value: int) -> int:
    """Not zero?, negative?, the octave in unary, and the bits below the leading 1."""
    words, word = _words(0, near), _word(0, value)
    path, depth, length = 1, 0, WORD_BITS
    while depth < length:
        is_open = length == WORD_BITS
        bit = 0
        if not is_open or depth <= MAGNITUDE_BITS:
            bit = _code_bit(mixer, 0, bases, words, path, depth, word)
        path, depth = path << 1 | bit, depth + 1
        if is_open and not bit and depth != 2:  # The first 0 but for a sign tells the length.
            length = max(2 * depth - 3, 1)
    if length == 1:
        return 0
    leading = 1 << (length - 3 >> 1)
    magnitude = leading | path & leading - 1
    return -magnitude if path >> length - 2 & 1 else magnitude
