"""Fixed-length codes, and the walk over a table's columns that Huffman codes share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from bitstream.errors import DamageError
from codec.bits.packing import BitReader, BitWriter, to_signed, to_unsigned
from codec.entropy.base import EntropyStage, FilledTable
from codec.symbols import MAGNITUDE_BITS, Column, Table, sent_rows

WIDTH_BITS = 5


def alphabet_size(column: Column) -> int:
    """How many values a column has once its signed numbers are made unsigned."""
    return column.size or (2 << MAGNITUDE_BITS) - 1


def fixed_width(column: Column, values: np.ndarray) -> int:
    return (column.size - 1 if column.size else int(values.max())).bit_length()


class FixedCodes:
    """Encoder and decoder. Tables go column by column, and nothing is learnt."""

    def copy(self) -> Self:
        return self

    def encode(self, tables: Sequence[FilledTable]) -> tuple[bytes, list[float]]:
        writer = BitWriter()
        bits: list[float] = []
        for table, symbols in tables:
            start = writer.position
            for number, rows in enumerate(sent_rows(table.columns, symbols)):
                column, values = table.columns[number], symbols[rows, number]
                if len(rows):
                    self.write_column(
                        writer, column, values if column.size else to_unsigned(values)
                    )
            bits.append(writer.position - start)
        return writer.to_bytes(), bits

    def start(self, data: bytes) -> None:
        self._reader = BitReader(data)

    def read(self, table: Table) -> tuple[np.ndarray, np.ndarray]:
        symbols = np.zeros(table.shape, np.int32)
        bits = np.zeros(len(symbols), np.float32)
        for number, rows in enumerate(sent_rows(table.columns, symbols)):
            if len(rows):
                column = table.columns[number]
                values, widths = self.read_column(self._reader, column, len(rows))
                if values.max() >= alphabet_size(column):
                    raise DamageError("a frame holds a symbol that is out of range")
                symbols[rows, number] = values if column.size else to_signed(values)
                bits[rows] += widths
        return symbols, bits

    def write_column(self, writer: BitWriter, column: Column, values: np.ndarray) -> None:
        width = fixed_width(column, values)
        if not column.size:
            writer.write(width, WIDTH_BITS)
        writer.write(values, width)

    def read_column(
        self, reader: BitReader, column: Column, count: int
    ) -> tuple[np.ndarray, np.ndarray | int]:
        """The values, and the bits that each took."""
        width = (column.size - 1).bit_length() if column.size else reader.read_number(WIDTH_BITS)
        return reader.read(count, width), width


@dataclass(frozen=True)
class Fixed(EntropyStage):
    """Fixed-length codes, as the papers count their bits."""

    name = "fixed"

    def encoder(self) -> FixedCodes:
        return FixedCodes()

    def decoder(self) -> FixedCodes:
        return FixedCodes()
