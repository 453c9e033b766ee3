"""How the range stage spells a table's symbols as bits, and the contexts of those bits."""

from typing import NamedTuple

import numpy as np

from codec.bits.range_coder import bits_used
from codec.entropy.mixing import INPUTS, Mixer, code_mixed, combine, set_context
from codec.kernels import (
    Array1,
    Array2,
    Int32,
    Span,
    Struct,
    bit_length,
    inline,
    inner,
    kernel,
    span_of,
    zeros,
)
from codec.symbols import MAGNITUDE_BITS

ABSENT = -(1 << MAGNITUDE_BITS)
ALWAYS = NOT_ZERO = -1
WORD_BITS = 2 * MAGNITUDE_BITS + 2
SMALL = 7
ALPHABET, GATE, ON = range(3)
"""A `Column` as kernels see it, a row of numbers."""


class Grid(NamedTuple):
    """A table's symbols, and where each row lies."""

    symbols: Array2[np.int32]
    row_at: Array2[np.int32]
    """For each cell its row, counted from 1, or 0 for none."""


class Speller(Struct):
    """The symbol that is being written or read."""

    mixer: Mixer
    size: int
    word: int
    """What `_spell` makes of it."""
    depth: int
    path: int
    """A 1, then its bits so far."""
    neighbour_words: Span[int] = zeros(3)
    bases: Span[int] = zeros(INPUTS)


@kernel
def code_table(
    speller: Speller,
    name: int,
    rules: Array2[np.int64],
    present: Array2[np.bool_],
    grid: Grid,
    earlier: Grid,
    bits: Array1[np.float32],
) -> None:
    """Write the symbols of `grid`, or read them into it. `earlier` is the last table like it."""
    row, used = 0, bits_used(speller.mixer.coder)
    for y in range(present.shape[0]):
        for x in range(present.shape[1]):
            if not present[y, x]:
                continue
            left = grid.row_at[y, x - 1] if x else 0
            above = grid.row_at[y - 1, x] if y else 0
            symbols = span_of(grid.symbols) + row * len(rules)
            for column in range(len(rules)):
                if _is_sent(rules, symbols, column):
                    speller.size = rules[column, ALPHABET]
                    _choose_contexts(
                        speller,
                        name,
                        symbols,
                        column,
                        _symbol_at(grid, left, column),
                        _symbol_at(grid, above, column),
                        _symbol_at(earlier, earlier.row_at[y, x], column),
                    )
                    symbols[column] = _code_symbol(speller, symbols[column])
            bits[row] = bits_used(speller.mixer.coder) - used
            used = bits_used(speller.mixer.coder)
            row += 1
            grid.row_at[y, x] = row


@inline
def _is_sent(rules: np.ndarray, symbols: Span[Int32], column: int) -> bool:
    while rules[column, GATE] != ALWAYS:
        on, column = rules[column, ON], rules[column, GATE]
        if symbols[column] == 0 if on == NOT_ZERO else symbols[column] != on:
            return False
    return True


@inline
def _symbol_at(grid: Grid, row: int, column: int) -> int:
    return grid.symbols[row - 1, column] if row else ABSENT


@inline
def _code_symbol(speller: Speller, value: int) -> int:
    speller.depth, speller.path, speller.word = 0, 1, _spell(speller.size, value)
    return _code_index(speller) if speller.size else _code_number(speller)


@inline
def _small(value: int) -> int:
    """One of 16 classes."""
    return 2 * SMALL + 1 if value == ABSENT else min(max(value, -SMALL), SMALL) + SMALL


@inline
def _back(symbols: Span[Int32], column: int, distance: int) -> int:
    return _small(symbols[column - distance] if column >= distance else ABSENT)


@inline
def _choose_contexts(
    speller: Speller,
    name: int,
    symbols: Span[Int32],
    column: int,
    left: int,
    above: int,
    earlier: int,
) -> None:
    """What is known before the symbol's first bit."""
    size = speller.size
    place = combine(name, size << 8 | column)
    before = _back(symbols, column, 1) << 4
    around = _small(left) << 8 | _small(above) << 4 | _small(earlier)
    speller.bases[0] = combine(place, 1 << 28 | before | _back(symbols, column, 2))
    speller.bases[1] = combine(place, (2 << 28) + (earlier if size > 2 * SMALL + 2 else around))
    speller.bases[2] = combine(
        name, 3 << 28 | (size or 1 << 27 | before | _back(symbols, column, 4))
    )
    speller.bases[3] = combine(place, 4 << 28)
    speller.neighbour_words[0] = _spell(speller.size, left)
    speller.neighbour_words[1] = _spell(speller.size, above)
    speller.neighbour_words[2] = _spell(speller.size, earlier)


@inline
def _spell(size: int, value: int) -> int:
    """A 1 and then the symbol's bits, filled up with zeros to WORD_BITS. 0 for an absent one."""
    if value == ABSENT:
        return 0
    if size:
        return 1 << WORD_BITS | value << WORD_BITS - bit_length(size - 1)
    if value == 0:
        return 1 << WORD_BITS
    octave = bit_length(abs(value)) - 1
    word = (0b110 | int(value < 0)) << octave | (1 << octave) - 1
    word = word << octave + 1 | abs(value) - (1 << octave)
    return word << WORD_BITS - 2 * octave - 3


@inner
def _code_next(speller: Speller) -> int:
    """The symbol's next bit."""
    place = WORD_BITS - 1 - speller.depth
    votes = 0
    for neighbour in range(3):
        word = speller.neighbour_words[neighbour] >> place
        votes = votes << 2 | (2 | word & 1 if word >> 1 == speller.path else 0)
    # An index's first bit and last four: in a pattern of signs, those to the left and above.
    first = speller.path >> max(speller.depth - 1, 0) & 1
    recent = speller.depth << 5 | first << 4 | speller.path & 15
    mixer, bases = speller.mixer, speller.bases
    set_context(mixer, 0, bases[0] + speller.path)
    set_context(mixer, 1, bases[1] + speller.path)
    set_context(mixer, 2, bases[2] + (recent if speller.size else speller.path))
    set_context(mixer, 3, bases[3] + (speller.depth << 6 | votes))
    weight_set = 8 * bit_length(max(2 * speller.size - 1, 0) >> 1) + min(speller.depth >> 1, 7)
    return _take(speller, code_mixed(mixer, weight_set, speller.word >> place & 1))


@inline
def _take(speller: Speller, bit: int) -> int:
    speller.path = speller.path << 1 | bit
    speller.depth += 1
    return bit


@inner
def _code_index(speller: Speller) -> int:
    """The highest bit first. A bit that must be 0 to stay below the size is not coded."""
    index = 0
    for place in range(bit_length(speller.size - 1) - 1, -1, -1):
        free = index | 1 << place < speller.size
        index |= (_code_next(speller) if free else _take(speller, 0)) << place
    return index


@inner
def _code_number(speller: Speller) -> int:
    """Not zero?, negative?, the octave in unary, and the bits below the leading 1."""
    if not _code_next(speller):
        return 0
    negative = _code_next(speller)
    octave = 0
    while _code_next(speller) if octave < MAGNITUDE_BITS - 1 else _take(speller, 0):
        octave += 1
    magnitude = 1
    for _ in range(octave):
        magnitude = magnitude << 1 | _code_next(speller)
    return -magnitude if negative else magnitude
