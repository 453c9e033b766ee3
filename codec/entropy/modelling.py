"""The range stage's walk over a table, and what is known of each symbol before its first bit."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from codec.bits.range_coder import bits_used
from codec.entropy.mixing import Contexts, Mixer, combine
from codec.entropy.spelling import ABSENT, Neighbours, code_index, code_number
from codec.kernels import Array1, Array2, Int32, Span, inline, kernel, span_of
from codec.symbols import ALPHABET, Column, column_rules, is_sent

SMALL = 7
ENDS_ROW = 3
"""After a column's rules: whether nothing more is sent once it is 0."""


class Grid(NamedTuple):
    """A table's symbols, and where each row lies."""

    symbols: Array2[np.int32]
    """Row 0 is ABSENT throughout, and the table's own follow it."""
    row_at: Array2[np.int32]
    """For each cell its row."""


@lru_cache(maxsize=64)
def walking_rules(columns: tuple[Column, ...]) -> np.ndarray:
    return np.column_stack([column_rules(columns), _enders(columns)]).astype(np.int64)


def _enders(columns: tuple[Column, ...]) -> list[bool]:
    needs: list[set[int]] = []  # For each column, those that are not 0 wherever it is sent.
    for _, gate, on in columns:
        needs.append(set() if gate is None else needs[gate] | ({gate} if on != 0 else set()))
    return [all(n in later for later in needs[n + 1 :]) for n in range(len(columns))]


@kernel
def code_table(
    mixer: Mixer,
    name: int,
    rules: Array2[np.int64],
    cells: Array1[np.int64],
    grid: Grid,
    earlier: Grid,
    bits: Array1[np.float32],
) -> None:
    """Write the symbols of `grid`, or read them into it. `earlier` is the last table like it."""
    width, count = grid.row_at.shape[1], len(rules)
    table, row_at = span_of(grid.symbols), span_of(grid.row_at)
    are_flags = count == 1 and rules[0, ALPHABET] == 2
    edge, used = 0, bits_used(mixer.coder)
    for row in range(len(cells)):
        cell = cells[row]
        while cell >= edge + width:
            edge += width
        symbols = table + (row + 1) * count
        left = table + (row_at[cell - 1] if cell > edge else 0) * count
        above = table + (row_at[cell - width] if edge else 0) * count
        before = span_of(earlier.symbols) + span_of(earlier.row_at)[cell] * count
        if are_flags:  # Most symbols are, and with constants their code is a third as long.
            _code_symbol(mixer, name, 2, symbols, 0, Neighbours(left[0], above[0], before[0]))
        for column in range(0 if are_flags else count):
            if is_sent(rules, symbols, column):
                near = Neighbours(left[column], above[column], before[column])
                _code_symbol(mixer, name, rules[column, ALPHABET], symbols, column, near)
            if rules[column, ENDS_ROW] and not symbols[column]:
                break
        bits[row] = bits_used(mixer.coder) - used
        used = bits_used(mixer.coder)
        row_at[cell] = row + 1


@inline
def _small(value: int) -> int:
    """One of 16 classes."""
    return min(max(value, -SMALL), SMALL) + SMALL | (2 * SMALL + 1) * int(value == ABSENT)


@inline
def _back(symbols: Span[Int32], column: int, distance: int) -> int:
    return _small(symbols[column - distance] if column >= distance else ABSENT)


@inline
def _code_symbol(
    mixer: Mixer, name: int, size: int, symbols: Span[Int32], column: int, near: Neighbours
) -> None:
    place = combine(name, size << 8 | column)
    before = _back(symbols, column, 1) << 4
    around = _small(near.left) << 8 | _small(near.above) << 4 | _small(near.earlier)
    bases = Contexts(
        combine(place, 1 << 28 | before | _back(symbols, column, 2)),
        combine(place, (2 << 28) + (near.earlier if size > 2 * SMALL + 2 else around)),
        combine(name, 3 << 28 | (size or 1 << 27 | before | _back(symbols, column, 4))),
        combine(place, 4 << 28),
    )
    if size:
        symbols[column] = code_index(mixer, size, bases, near, symbols[column])
    else:
        symbols[column] = code_number(mixer, bases, near, symbols[column])
