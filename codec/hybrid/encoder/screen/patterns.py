"""Hash chains of every 4x8 pattern of a picture, as in HM's hash search for block vectors."""

from typing import Self

import numpy as np

from codec.dsp.blocks import DEPTH, LANES, Samples
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.block import CELL
from codec.kernels import Int32, Span, Struct, UInt16, inline, kernel, table, zeros
from codec.kernels.vectors import Vector, fill, lane_bits, load, store

WIDTH, HEIGHT = 4, 8
COARSER = DEPTH - 3
"""Samples lose so many bits, so that patterns which are nearly alike mostly have one hash."""
FACTORS = table([pow(7, 5 + i, 32749) | 1 for i in range(WIDTH + HEIGHT)])
LEAST_CELLS = 24
PLAIN = 0
"""The hash of a pattern whose rows or whose columns are all alike. Those are not listed."""


class Patterns(Struct):
    """A *place* is 1 more than a sample's raster index, so that 0 can end a chain."""

    width: int
    last: Span[Int32] = zeros(1 << 16)
    """The last place of each hash."""
    earlier: Span[Int32]
    """For each place, the one before it with the same hash."""
    hashes: Span[UInt16] = zeros(LANES)
    columns: Samples
    changes: Samples
    """For the row at hand, the hash of each column of HEIGHT samples, and 0 where all are alike."""

    @classmethod
    def of(cls, luma: Plane, is_wanted: np.ndarray) -> Self:
        """`is_wanted` says which cells will look theirs up. A few cells are not worth a list."""
        columns, changes = np.zeros((2, luma.width + 2 * LANES), np.int16)
        earlier = np.zeros(luma.width * luma.height + 1, np.int32)
        patterns = cls(width=luma.width, earlier=earlier, columns=columns, changes=changes)
        if is_wanted.sum() >= LEAST_CELLS:
            _list_all(patterns, luma, CELL * (np.flatnonzero(is_wanted.any(1))[-1].item() + 1))
        return patterns


@inline
def _hash_columns(patterns: Patterns, luma: Plane, y: int) -> None:
    for x in range(0, luma.width, LANES):
        top = load(sample_at(luma, x, y), LANES) >> COARSER
        hashes = changes = fill(0, np.int16, LANES)
        for row in range(HEIGHT):
            samples = load(sample_at(luma, x, y + row), LANES) >> COARSER
            hashes += samples * FACTORS[row]
            changes |= samples - top
        store(patterns.columns + x, hashes)
        store(patterns.changes + x, changes)


@inline
def _hashes_from(patterns: Patterns, x: int) -> Vector:
    """The hashes of the patterns that start at LANES columns from `x` on."""
    columns = patterns.columns + x
    hashes = across = down = fill(0, np.int16, LANES)
    for i in range(WIDTH):
        hashes = (hashes + load(columns + i, LANES)) * FACTORS[HEIGHT + i]
        across |= load(columns + i, LANES) - load(columns, LANES)
        down |= load(patterns.changes + (x + i), LANES)
    return hashes & ((across | 0 - across) & (down | 0 - down) < 0)


@kernel
def _list_all(patterns: Patterns, luma: Plane, end: int) -> None:
    """Chain every pattern that lies above the row `end`, but for the PLAIN ones."""
    for y in range(end - HEIGHT + 1):
        _hash_columns(patterns, luma, y)
        for x in range(0, luma.width, LANES):
            hashes, start = _hashes_from(patterns, x), place_of(patterns, x, y)
            if lane_bits((hashes | 0 - hashes) < 0):
                store(patterns.hashes, hashes)
                for place in range(start, start + min(LANES, luma.width - x)):
                    hashed = patterns.hashes[place - start]
                    if hashed != PLAIN:
                        patterns.earlier[place] = patterns.last[hashed]
                        patterns.last[hashed] = place


@inline
def place_of(patterns: Patterns, x: int, y: int) -> int:
    return 1 + y * patterns.width + x
