"""Canonical Huffman codes, which their code lengths alone describe."""

import heapq
from typing import Self

import numpy as np

from bitstream.errors import DamageError
from codec.bits.packing import (
    WIDEST,
    BitReader,
    BitWriter,
    bits_at,
    exp_golomb_widths,
    to_signed,
    to_unsigned,
)
from codec.kernels import Array1, kernel


def code_lengths(counts: np.ndarray, longest: int = WIDEST) -> np.ndarray:
    """Huffman's code length for each symbol, 0 for those that never occur."""
    used = np.flatnonzero(counts)
    heap = [(count, node) for node, count in enumerate(counts[used].tolist())]
    heapq.heapify(heap)
    parents = [0] * (2 * len(used) - 1)
    for parent in range(len(used), len(parents)):
        (count_a, a), (count_b, b) = heapq.heappop(heap), heapq.heappop(heap)
        parents[a] = parents[b] = parent
        heapq.heappush(heap, (count_a + count_b, parent))
    depths = [0] * len(parents)
    for node in reversed(range(len(parents) - 1)):
        depths[node] = depths[parents[node]] + 1
    if max(depths) > longest:
        return code_lengths((counts + 1) // 2, longest)
    lengths = np.zeros(len(counts), np.int64)
    lengths[used] = np.maximum(depths[: len(used)], 1)
    return lengths


class HuffmanCode:
    """Codes rise with their length and, within a length, with their symbol."""

    def __init__(self, lengths: np.ndarray) -> None:
        self._lengths = np.trim_zeros(lengths, "b")
        used = np.flatnonzero(lengths)
        self._in_code_order = used[np.argsort(lengths[used], kind="stable")]
        self.widths = self._lengths * (len(used) > 1)
        """The bits that each symbol takes. A code of one symbol needs none."""

    def _description(self) -> np.ndarray:
        changes = to_unsigned(np.diff(self._lengths, prepend=0))
        return np.concatenate(([len(changes) - 1], changes))

    @property
    def description_bits(self) -> int:
        return int(exp_golomb_widths(self._description()).sum())

    def describe(self, writer: BitWriter) -> None:
        writer.write_exp_golomb(self._description())

    @classmethod
    def from_description(cls, reader: BitReader, alphabet: int) -> Self:
        count = int(reader.read_exp_golomb(1)[0]) + 1
        if count > alphabet:
            raise DamageError("a Huffman table has too many symbols")
        lengths = np.cumsum(to_signed(reader.read_exp_golomb(count)))
        if lengths.min() < 0 or not 0 < lengths.max() <= WIDEST:
            raise DamageError("a Huffman table has impossible code lengths")
        if np.sum(1 << (WIDEST - lengths[lengths > 0])) > 1 << WIDEST:
            raise DamageError("a Huffman table has more codes than fit")
        return cls(lengths)

    def write(self, writer: BitWriter, symbols: np.ndarray) -> None:
        # A code is the share of the code space that comes before it, cut to its length.
        spare = WIDEST - self._lengths[self._in_code_order]
        shares = 1 << spare
        codes = np.zeros(len(self._lengths), np.int64)
        codes[self._in_code_order] = (np.cumsum(shares) - shares) >> spare
        writer.write(codes[symbols], self.widths[symbols])

    def read(self, reader: BitReader, count: int) -> np.ndarray:
        ranks = np.zeros(count, np.int64)
        if len(self._in_code_order) > 1:
            per_length = np.bincount(self._lengths)
            reader.move_to(_read_ranks(reader.data, reader.position, per_length, ranks))
        return self._in_code_order[ranks]


@kernel
def _read_ranks(
    data: Array1[np.uint8], position: int, per_length: Array1[np.int64], ranks: Array1[np.int64]
) -> int:
    """Decode each symbol to its index in code order. Returns the position, or -1 for a bad code."""
    for index in range(len(ranks)):
        window = bits_at(data, position, WIDEST)
        first_code = first_rank = 0
        for length in range(1, len(per_length)):
            offset = (window >> (WIDEST - length)) - first_code
            if offset < per_length[length]:
                ranks[index] = first_rank + offset
                position += length
                break
            first_rank += per_length[length]
            first_code = (first_code + per_length[length]) << 1
        else:
            return -1
    return position
