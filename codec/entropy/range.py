"""The adaptive entropy stage. It learns from one key frame to the next and sends no tables."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from codec.bits import range_coder
from codec.entropy.base import EntropyStage, FilledTable
from codec.entropy.mixing import Mixer
from codec.entropy.modelling import Grid, code_table, walking_rules
from codec.entropy.spelling import ABSENT
from codec.symbols import Table

NO_CONTEXTS = range_coder.new_contexts(0)


def _most_bytes(table: Table, symbols: np.ndarray) -> int:
    """No bit costs as much as two bytes."""
    largest = max(int(symbols.max(initial=0)), -int(symbols.min(initial=0)))
    row_bits = sum(
        size.bit_length() or 2 * largest.bit_length() + 1 for size, _, _ in table.columns
    )
    return 2 * row_bits * len(symbols)


@dataclass
class RangeCodes:
    """Encoder and decoder."""

    mixer: Mixer = field(default_factory=Mixer)
    earlier: dict[tuple[object, ...], Grid] = field(default_factory=dict)

    def copy(self) -> RangeCodes:
        return RangeCodes(self.mixer.copy(), dict(self.earlier))

    def encode(self, tables: Sequence[FilledTable]) -> tuple[bytes, list[float]]:
        capacity = sum(_most_bytes(table, symbols) for table, symbols in tables)
        self.mixer.coder = range_coder.writer(NO_CONTEXTS, capacity)
        bits = np.array([self._code(*filled)[1].sum(dtype=float) for filled in tables])
        data = range_coder.written(self.mixer.coder)
        return data, (bits * (8 * len(data) / max(bits.sum(), 1))).tolist()

    def start(self, data: bytes) -> None:
        self.mixer.coder = range_coder.reader(NO_CONTEXTS, data)

    def read(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        return self._code(table, 0)

    def _code(self, table: Table, given: np.ndarray | int) -> tuple[np.ndarray, np.ndarray]:
        """The symbols, and the bits that each row took."""
        cells = np.flatnonzero(table.present)
        symbols = np.empty((1 + len(cells), len(table.columns)), np.int32)
        symbols[0], symbols[1:] = ABSENT, given
        grid = Grid(symbols, np.zeros(table.present.shape, np.int32))
        key = (table.name, table.present.shape, table.columns)
        # A cell's row is entered only after it is coded, so the grid can stand in for none.
        earlier = self.earlier.get(key, grid)
        name, bits = zlib.crc32(table.name.encode()), np.empty(len(cells), np.float32)
        if len(cells):
            code_table(self.mixer, name, walking_rules(table.columns), cells, grid, earlier, bits)
        self.earlier[key] = grid
        return symbols[1:], bits


@dataclass(frozen=True)
class Range(EntropyStage):
    """An adaptive binary range coder with contexts from neighbouring blocks: the smallest files."""

    name = "range"

    def encoder(self) -> RangeCodes:
        return RangeCodes()

    def decoder(self) -> RangeCodes:
        return RangeCodes()
