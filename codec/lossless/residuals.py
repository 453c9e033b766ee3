"""A smooth sample's distance from its prediction, as one of 32 symbols and some bypass bits.

The symbols have adaptive CDFs, as in Daala and AV1. There is one for each expected size of the
error (its *level*), and for how far the prediction lies from a whole value.
"""

import numpy as np

from codec.bits.range_coder import (
    LEAST_RANGE,
    READING,
    RangeCoder,
    code_golomb,
    code_raw,
    renormalise,
)
from codec.kernels import Int32, Span, bit_length, inline, table
from codec.kernels.memory import aligned_zeros
from codec.kernels.vectors import lane_bits, load, store

SYMBOLS = 32
ESCAPE = SYMBOLS - 1
CHANCE_BITS, SPARE_BITS = 16, 14
"""A CDF codes in 65536ths, and keeps SPARE_BITS more so that it can adapt slowly."""
ALL = ((1 << CHANCE_BITS) - SYMBOLS) << SPARE_BITS
"""A CDF's total. Each symbol has one 65536th more than it has learnt, so that none is
impossible."""
ROW = SYMBOLS + 16
"""A CDF's memory: for each symbol the chance of those below it, and then how many it has seen."""
FIRST_SEEN, MOST_SEEN = 16, 512
"""A CDF moves a 32nd of the way to each symbol at first, and a 1024th after so many."""
LARGEST_SPREAD = (1 << 20) - 8
LEVELS, FRACTIONS = 4 * 18, 4
"""Four levels to an octave of the spread."""
PLAIN_FROM = 4 * 4
"""From this level on, each doubling of the spread sends one more low bit as a bypass bit."""
_SYMBOLS = table(range(SYMBOLS), np.int32)


def new_chances() -> np.ndarray:
    """Each row begins as a geometric distribution of its level's size."""
    rows = aligned_zeros(LEVELS * FRACTIONS * ROW, np.int32).reshape(LEVELS, FRACTIONS, ROW)
    levels = np.arange(LEVELS)[:, None]
    mean = ((4 + levels % 4) << np.minimum(levels // 4, PLAIN_FROM // 4 - 1)) - 3
    above = np.full_like(mean, ALL)
    for symbol in range(SYMBOLS):
        rows[:, :, symbol] = ALL - above
        above = above * mean // (mean + 8)
    rows[:, :, SYMBOLS] = FIRST_SEEN
    return rows


@inline
def _code_symbol(coder: RangeCoder, row: Span[Int32], symbol: int) -> int:
    """Write or read one symbol by the CDF `row`, and adapt that."""
    below, symbols, unit = load(row, SYMBOLS), load(_SYMBOLS, SYMBOLS), coder.range >> CHANCE_BITS
    if coder.mode == READING:
        found = min(coder.low // unit, 1 << CHANCE_BITS)
        symbol = bit_length(lane_bits((below >> SPARE_BITS) + symbols < found + 1)) - 1
    start = unit * ((row[symbol] >> SPARE_BITS) + symbol)
    end = coder.range if symbol == ESCAPE else unit * ((row[symbol + 1] >> SPARE_BITS) + symbol + 1)
    coder.low += -start if coder.mode == READING else start
    coder.range = end - start
    if coder.range < LEAST_RANGE:
        renormalise(coder)

    seen = row[SYMBOLS]
    goal = (symbol - symbols < 0) & ALL
    store(row, below + ((goal - below) >> bit_length(seen)))
    row[SYMBOLS] = min(seen + 1, MOST_SEEN)
    return symbol


@inline
def code_rank(
    coder: RangeCoder, chances: Span[Int32], spread: int, fraction: int, rank: int
) -> int:
    """Write or read a rank, as a symbol for its high part, a Golomb escape, and its low bits.

    `spread` is the error's expected size, and `fraction` the prediction's distance from a whole
    value. Both are in sixteenths of a sample.
    """
    octave = bit_length(spread + 4) - 3
    level = 4 * octave + ((spread + 4) >> octave & 3)
    plain = max(0, octave - PLAIN_FROM // 4 + 1)
    row = chances + (level * FRACTIONS + min(fraction >> 1, FRACTIONS - 1)) * ROW
    high = _code_symbol(coder, row, min(rank >> plain, ESCAPE))
    if high == ESCAPE:
        high += code_golomb(coder, 1, (rank >> plain) - ESCAPE)
    return high << plain | code_raw(coder, plain, rank & ((1 << plain) - 1)) if plain else high
