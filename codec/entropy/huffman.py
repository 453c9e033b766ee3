"""Modified Huffman codes: a canonical code for a symbol's class, then plain bits within it."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from codec.bits.huffman import HuffmanCode, code_lengths
from codec.bits.packing import BitReader, BitWriter
from codec.entropy.base import EntropyStage
from codec.entropy.fixed import FixedCodes, fixed_width
from codec.symbols import MAGNITUDE_BITS, Column

CLASS_BITS = 8
SMALL_BITS = 5


class Classes(NamedTuple):
    starts: np.ndarray
    extra_bits: np.ndarray


@cache
def classes_for(size: int) -> Classes:
    """Indices fall into at most 256 equal classes, and large numbers into one for each octave."""
    if size:
        shift = max(0, (size - 1).bit_length() - CLASS_BITS)
        starts = np.arange(0, size, 1 << shift)
        return Classes(starts, np.full(len(starts), shift))
    small, octaves = np.arange(1 << SMALL_BITS), np.arange(SMALL_BITS, MAGNITUDE_BITS + 1)
    return Classes(np.append(small, 1 << octaves), np.append(np.zeros_like(small), octaves))


class HuffmanCodes(FixedCodes):
    """Each column has a code of its own, or fixed lengths where a code would not pay its way."""

    def write_column(self, writer: BitWriter, column: Column, values: np.ndarray) -> None:
        starts, extra_bits = classes_for(column.size)
        classes = np.searchsorted(starts, values, side="right") - 1
        code = HuffmanCode(code_lengths(np.bincount(classes)))
        bits = code.description_bits + code.widths[classes].sum() + extra_bits[classes].sum()
        pays = bits < len(values) * fixed_width(column, values)
        writer.write(int(pays), 1)
        if pays:
            code.describe(writer)
            code.write(writer, classes)
            writer.write(values - starts[classes], extra_bits[classes])
        else:
            super().write_column(writer, column, values)

    def read_column(
        self, reader: BitReader, column: Column, count: int
    ) -> tuple[np.ndarray, np.ndarray | int]:
        if not reader.read_number(1):
            return super().read_column(reader, column, count)
        starts, extra_bits = classes_for(column.size)
        code = HuffmanCode.from_description(reader, len(starts))
        classes = code.read(reader, count)
        values = starts[classes] + reader.read(count, extra_bits[classes])
        return values, code.widths[classes] + extra_bits[classes]


@dataclass(frozen=True)
class Huffman(EntropyStage):
    """Canonical Huffman codes, fitted to each frame."""

    name = "huffman"

    def encoder(self) -> HuffmanCodes:
        return HuffmanCodes()

    def decoder(self) -> HuffmanCodes:
        return HuffmanCodes()
