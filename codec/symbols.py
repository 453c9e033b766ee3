"""Tables of integers: what an open coder hands to an entropy coder."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from bitstream.errors import SettingError
from codec.kernels import Array2, Int32, Span, inline, kernel, span_of

MAGNITUDE_BITS = 24
"""Every symbol's magnitude is below 2 to this power."""
ALPHABET, GATE, ON = range(3)
"""A `Column` as kernels see it, a row of numbers."""
ALWAYS = NOT_ZERO = -1


class Column(NamedTuple):
    """One column of a quantizer's symbols. A symbol that is not sent reads as 0."""

    size: int = 0
    """The symbols are indices from 0 to size - 1, or for size 0 signed numbers, mostly small."""
    gate: int | None = None
    """An earlier column. This one is sent only in rows where that one is sent and is not 0."""
    on: int | None = None
    """The value that the gate must have, in place of "not 0"."""


FLAG = (Column(2),)


class Table(NamedTuple):
    """What both encoder and decoder know about some symbols before they are sent."""

    name: str
    """Tables of one name share their statistics, also from frame to frame."""
    kind: str
    """What its bits count as in reports: "modes", "motion" or "residual"."""
    columns: tuple[Column, ...]
    present: np.ndarray
    """A grid of booleans. The table has a row for each true cell, in raster order."""

    @property
    def shape(self) -> tuple[int, int]:
        return int(np.count_nonzero(self.present)), len(self.columns)


def sent_rows(columns: Sequence[Column], symbols: np.ndarray) -> Iterator[np.ndarray]:
    """For each column in turn, the rows where it is sent.

    A column is looked at only after its own turn, so a decoder can fill `symbols` as it goes.
    """
    sent: list[np.ndarray] = []
    every_row = np.arange(len(symbols))
    for column in columns:
        rows = every_row if column.gate is None else sent[column.gate]
        if column.gate is not None and len(rows):
            gate = symbols[rows, column.gate]
            rows = rows[gate != 0 if column.on is None else gate == column.on]
        sent.append(rows)
        yield rows


def checked_symbols(owner: str, columns: Sequence[Column], symbols: np.ndarray) -> np.ndarray:
    """`symbols` as the decoder will see them: int32, and 0 wherever they are not sent."""
    if symbols.shape[1] != len(columns):
        raise SettingError(f"{owner} gave {symbols.shape[1]} columns, not {len(columns)}")
    for number, column in enumerate(columns):
        if not 0 <= column.size <= 1 << MAGNITUDE_BITS:
            raise SettingError(f"{owner}: column {number} has the size {column.size}")
        if column.gate is not None and not 0 <= column.gate < number:
            raise SettingError(f"{owner}: the gate of column {number} must be an earlier column")
    checked = symbols.astype(np.int32, order="C") if symbols.dtype == np.int32 else _whole(symbols)
    if (number := _first_wrong_column(column_rules(tuple(columns)), checked)) >= 0:
        size = columns[number].size
        low, high = (0, size - 1) if size else (1 - 2**MAGNITUDE_BITS, 2**MAGNITUDE_BITS - 1)
        raise SettingError(f"{owner}: column {number} must hold whole numbers from {low} to {high}")
    return checked


def _whole(symbols: np.ndarray) -> np.ndarray:
    """As int32. What is not a whole number, or is too large, becomes one that no column holds."""
    limit, numbers = 1 << MAGNITUDE_BITS, symbols.astype(np.float64)
    is_whole = (numbers == np.rint(numbers)) & (np.abs(numbers) < limit)
    return np.where(is_whole, numbers, limit).astype(np.int32, order="C")


@lru_cache(maxsize=64)
def column_rules(columns: tuple[Column, ...]) -> np.ndarray:
    rules = [
        (size, ALWAYS if gate is None else gate, NOT_ZERO if on is None else on)
        for size, gate, on in columns
    ]
    return np.array(rules, np.int64).reshape(-1, 3)


@inline
def is_sent(rules: np.ndarray, row: Span[Int32], column: int) -> bool:
    """The row's earlier symbols must be 0 where they are not sent."""
    while rules[column, GATE] != ALWAYS:
        on, column = rules[column, ON], rules[column, GATE]
        if on or row[column]:
            return row[column] != 0 if on == NOT_ZERO else row[column] == on
    return True


@kernel
def _first_wrong_column(rules: Array2[np.int64], symbols: Array2[np.int32]) -> int:
    """Clear the symbols that are not sent. Returns -1 if all others are in range."""
    for number in range(len(symbols)):
        row = span_of(symbols) + number * len(rules)
        for column in range(len(rules)):
            if not row[column]:
                continue
            size = rules[column, ALPHABET]
            if not is_sent(rules, row, column):
                row[column] = 0
            elif not (0 < row[column] < size if size else abs(row[column]) < 1 << MAGNITUDE_BITS):
                return column
    return -1
