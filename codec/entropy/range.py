"""The adaptive entropy stage. It learns from one key frame to the next and sends no tables."""

from __future__ import annotations

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from codec.bits import range_coder
from codec.entropy.base import EntropyStage, FilledTable
from codec.entropy.mixing import Mixer
from codec.entropy.modelling import ALWAYS, NOT_ZERO, Grid, Speller, code_table
from codec.symbols import Column, Table

NO_CONTEXTS = range_coder.new_contexts(0)


@lru_cache(maxsize=64)
def _rules(columns: tuple[Column, ...]) -> np.ndarray:
    rules = [
        (size, ALWAYS if gate is None else gate, NOT_ZERO if on is None else on)
        for size, gate, on in columns
    ]
    return np.array(rules, np.int64).reshape(-1, 3)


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

    speller: Speller = field(default_factory=lambda: Speller(mixer=Mixer()))
    earlier: dict[tuple[object, ...], Grid] = field(default_factory=dict)

    def copy(self) -> RangeCodes:
        return RangeCodes(Speller(mixer=self.speller.mixer.copy()), dict(self.earlier))

    def encode(self, tables: Sequence[FilledTable]) -> tuple[bytes, list[float]]:
        capacity = sum(_most_bytes(table, symbols) for table, symbols in tables)
        self.speller.mixer.coder = range_coder.writer(NO_CONTEXTS, capacity)
        bits = np.array([self._code(table, symbols).sum(dtype=float) for table, symbols in tables])
        data = range_coder.written(self.speller.mixer.coder)
        return data, (bits * (8 * len(data) / max(bits.sum(), 1))).tolist()

    def start(self, data: bytes) -> None:
        self.speller.mixer.coder = range_coder.reader(NO_CONTEXTS, data)

    def read(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        symbols = np.zeros(table.shape, np.int32)
        return symbols, self._code(table, symbols)

    def _code(self, table: Table, symbols: np.ndarray) -> np.ndarray:
        grid = Grid(np.ascontiguousarray(symbols), np.zeros(table.present.shape, np.int32))
        key = (table.name, table.present.shape, table.columns)
        # A cell's row is entered only after it is coded, so the grid can stand in for none.
        earlier = self.earlier.get(key, grid)
        name, present = zlib.crc32(table.name.encode()), np.ascontiguousarray(table.present)
        bits = np.empty(len(symbols), np.float32)
        code_table(self.speller, name, _rules(table.columns), present, grid, earlier, bits)
        self.earlier[key] = grid
        return bits


@dataclass(frozen=True)
class Range(EntropyStage):
    """An adaptive binary range coder with contexts from neighbouring blocks: the smallest files."""

    name = "range"

    def encoder(self) -> RangeCodes:
        return RangeCodes()

    def decoder(self) -> RangeCodes:
        return RangeCodes()
