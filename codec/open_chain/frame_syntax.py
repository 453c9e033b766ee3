"""What an open coder can put in a frame: grids of vectors, and grids of exact numbers."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from bitstream.errors import SettingError
from codec.entropy.base import FilledTable, TableDecoder
from codec.open_chain.energies import removed_energies, stronger_than
from codec.open_chain.parallel import Team
from codec.open_chain.plane_store import PlaneStore
from codec.open_chain.tiles import TILE, any_in_squares, grid_shape, spread
from codec.quantizers.base import DIMENSION, Quantizer, bit_price, step_for
from codec.symbols import FLAG, Column, Table, checked_symbols

Arrays = tuple[np.ndarray, ...]
PLANE_NAMES = ("luma", "chroma", "chroma")
GROUP = TILE
"""One flag tells whether any of GROUP x GROUP vectors is coded."""
BATCH = 4096
LARGEST = 1 << 20
FEWEST_BITS = 14  # A vector whose energy could not pay for these is skipped untried.
FLAG_BITS = 2


class Quantized(NamedTuple):
    """A grid of vectors as the decoder has them."""

    coded: np.ndarray
    """A grid of booleans. The other vectors are zero."""
    values: np.ndarray
    """The coded vectors in raster order, as int32 of shape (n, 16)."""

    def dense(self) -> np.ndarray:
        vectors = np.zeros((*self.coded.shape, DIMENSION), np.int32)
        vectors[self.coded] = self.values
        return vectors


class Reading(NamedTuple):
    """A table that was read, kept for inspection."""

    table: Table
    symbols: np.ndarray
    bits: np.ndarray
    kinds: np.ndarray | None = None
    values: np.ndarray = np.zeros((0, DIMENSION), np.int32)
    """Of a table of vectors, what its rows stand for."""


@dataclass(frozen=True)
class _FrameSyntax:
    quantizer: Quantizer
    qp: int
    bit_depth: int
    skip: bool
    """Whether vectors have flags, and so can be left out."""
    team: Team
    store: PlaneStore

    @property
    def step(self) -> float:
        return step_for(self.qp, self.bit_depth)

    @property
    def peak(self) -> int:
        return (1 << self.bit_depth) - 1

    def finer(self, qp_change: int) -> Self:
        """The same frame, with a QP that is lower by `qp_change`."""
        return replace(self, qp=max(self.qp - qp_change, 0))

    def using(self, quantizer: Quantizer) -> Self:
        return replace(self, quantizer=quantizer)

    def _vector_table(self, name: str, coded: np.ndarray) -> Table:
        return Table(name, "residual", tuple(self.quantizer.columns(self.step)), coded)

    def _reconstruct(self, symbols: np.ndarray) -> np.ndarray:
        if not len(symbols):
            return np.zeros((0, DIMENSION), np.int32)
        values = np.asarray(self.quantizer.reconstruct(symbols.copy(), self.step))
        if values.shape != (len(symbols), DIMENSION):
            raise SettingError(
                f"{self.quantizer.name}: reconstruct must give the shape "
                f"{(len(symbols), DIMENSION)}, not {values.shape}"
            )
        if values.dtype.kind == "f":
            values = np.rint(np.nan_to_num(values))
        if values.dtype != np.int32:
            values = np.clip(values, -LARGEST, LARGEST)
        return np.ascontiguousarray(values, np.int32)


def _group_table(name: str, shape: tuple[int, ...]) -> Table:
    return Table(f"{name} groups", "modes", FLAG, np.ones(grid_shape(shape, GROUP), bool))


def _flag_table(name: str, groups: np.ndarray, shape: tuple[int, ...]) -> Table:
    return Table(f"{name} flags", "modes", FLAG, spread(groups, GROUP, shape))


def _number_table(name: str, kind: str, shape: tuple[int, ...], count: int) -> Table:
    """A flag for "not all zero", then the numbers."""
    return Table(name, kind, (*FLAG, *[Column(gate=0)] * count), np.ones(shape, bool))


@dataclass(frozen=True)
class FrameWriter(_FrameSyntax):
    tables: list[FilledTable] = field(default_factory=list)

    def vectors(self, name: str, vectors: np.ndarray) -> Quantized:
        """Quantize a grid of vectors, given as integers of shape (down, across, 16)."""
        if self.skip:
            coded, symbols, values = self._worth_coding(vectors)
            groups = any_in_squares(coded)
            self._add_flags(_group_table(name, coded.shape), groups)
            self._add_flags(_flag_table(name, groups, coded.shape), coded)
        else:
            coded = np.ones(vectors.shape[:2], bool)
            every = vectors.reshape(-1, DIMENSION).astype(np.int32)
            symbols, values = self._in_batches(self._quantize, every)
        self.tables.append((self._vector_table(name, coded), symbols))
        return Quantized(coded, values)

    def numbers(self, name: str, numbers: np.ndarray, kind: str = "residual") -> None:
        """Send signed integers of shape (down, across, count) exactly."""
        table = _number_table(name, kind, numbers.shape[:2], numbers.shape[2])
        rows = numbers.reshape(-1, numbers.shape[2])
        symbols = np.column_stack([rows.any(axis=1), rows])
        self.tables.append((table, checked_symbols(name, table.columns, symbols)))

    def side_by_side(
        self, write: Callable[[int, Self], np.ndarray], count: int, team: Team
    ) -> Arrays:
        """The results of `write` for each number below `count`. Their tables follow in order."""
        writers = [replace(self, tables=[]) for _ in range(count)]
        results = team.map(lambda number: write(number, writers[number]), range(count))
        self.tables.extend(table for writer in writers for table in writer.tables)
        return tuple(results)

    def _add_flags(self, table: Table, flags: np.ndarray) -> None:
        self.tables.append((table, flags[table.present].astype(np.int32)[:, None]))

    def _in_batches(self, work: Callable[[np.ndarray], Arrays], vectors: np.ndarray) -> Arrays:
        if self.quantizer.has_memory or len(vectors) <= BATCH:
            return work(vectors)
        # The batches are the same for any number of threads, and so are the results.
        batches = np.array_split(vectors, -(-len(vectors) // BATCH))
        results = self.team.map(work, batches)
        return tuple(map(np.concatenate, zip(*results, strict=True)))

    def _quantize(self, vectors: np.ndarray) -> Arrays:
        """The symbols of int32 vectors, and their values."""
        symbols = self._symbols_of(vectors)
        return symbols, self._reconstruct(symbols)

    def _symbols_of(self, vectors: np.ndarray) -> np.ndarray:
        columns = self.quantizer.columns(self.step)
        if not len(vectors):
            return np.zeros((0, len(columns)), np.int32)
        symbols = np.asarray(self.quantizer.quantize(vectors.copy(), self.step))
        if symbols.ndim not in (1, 2) or len(symbols) != len(vectors):
            raise SettingError(
                f"{self.quantizer.name}: quantize must give one row for each of "
                f"{len(vectors)} vectors, not the shape {symbols.shape}"
            )
        return checked_symbols(self.quantizer.name, columns, symbols.reshape(len(vectors), -1))

    def _worth_coding(self, vectors: np.ndarray) -> Arrays:
        """Which vectors remove more error than their bits cost, their symbols and their values."""
        cells, tried = stronger_than(vectors, FEWEST_BITS * bit_price(self.step))
        pays, symbols, values = self._in_batches(self._those_that_pay, tried)
        coded = np.zeros(vectors.shape[:2], bool)
        coded.put(cells, pays)
        return coded, symbols, values

    def _those_that_pay(self, vectors: np.ndarray) -> Arrays:
        symbols, values = self._quantize(vectors)
        bits = FLAG_BITS + self.quantizer.bits(symbols, self.step)
        pays = removed_energies(vectors, values) > bit_price(self.step) * bits
        if self.quantizer.has_memory and symbols.compress(~pays, axis=0).any():
            return pays, *self._quantize(vectors.compress(pays, axis=0))
        return pays, symbols.compress(pays, axis=0), values.compress(pays, axis=0)


@dataclass(frozen=True)
class FrameReader(_FrameSyntax):
    """The mirror of `FrameWriter`: the same calls in the same order give what was written."""

    decoder: TableDecoder
    is_key: bool
    readings: list[Reading] | None = None
    """What was read so far, if the frame is being inspected."""

    def vectors(self, name: str, shape: tuple[int, ...]) -> Quantized:
        coded = np.ones(shape, bool)
        if self.skip:
            groups = self._read_flags(_group_table(name, shape))
            coded = self._read_flags(_flag_table(name, groups, shape))
        symbols = self._read(self._vector_table(name, coded))
        values = self._reconstruct(symbols)
        if self.readings and len(symbols):
            kinds = self.quantizer.block_kinds(symbols)
            self.readings[-1] = self.readings[-1]._replace(kinds=kinds, values=values)
        return Quantized(coded, values)

    def numbers(
        self, name: str, shape: tuple[int, ...], count: int, kind: str = "residual"
    ) -> np.ndarray:
        return self._read(_number_table(name, kind, shape, count))[:, 1:].reshape(*shape, count)

    def _read(self, table: Table) -> np.ndarray:
        symbols, bits = self.decoder.read(table)
        if self.readings is not None:
            self.readings.append(Reading(table, symbols, bits))
        return symbols

    def _read_flags(self, table: Table) -> np.ndarray:
        flags = np.zeros(table.present.shape, bool)
        flags[table.present] = self._read(table)[:, 0]
        return flags
