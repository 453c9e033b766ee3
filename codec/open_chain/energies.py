"""The squared lengths by which vectors are skipped."""

import numpy as np

from codec.kernels import Array1, Array2, inline, kernel, span_of
from codec.kernels.vectors import Vector, convert, load, pair_products, total
from codec.quantizers.base import DIMENSION

LONGEST_ELEMENT = 11_000
"""Beyond any residual, and small enough that a vector's energy fits 32 bits."""


def stronger_than(vectors: np.ndarray, limit: float) -> tuple[np.ndarray, np.ndarray]:
    """Of a grid of vectors, the cells of those with more energy than `limit`, and those."""
    rows = np.ascontiguousarray(vectors).reshape(-1, DIMENSION)
    cells = np.empty(len(rows), np.int64)
    cells = cells[: _find_stronger(rows, int(limit), cells)]
    return cells, rows.take(cells, axis=0).astype(np.int32, copy=False)


def removed_energies(vectors: np.ndarray, values: np.ndarray) -> np.ndarray:
    """By how much each of the int32 `values` lowers the energy of its vector."""
    removed = np.empty(len(vectors), np.int64)
    _measure_removed(vectors, values, removed)
    return removed


@inline
def _energy(vector: Vector) -> int:
    short = convert(min(max(vector, -LONGEST_ELEMENT), LONGEST_ELEMENT), np.int16)
    return total(pair_products(short, short))


@kernel
def _find_stronger(
    vectors: Array2[np.int16] | Array2[np.int32], limit: int, cells: Array1[np.int64]
) -> int:
    count = 0
    for cell in range(len(vectors)):
        cells[count] = cell
        count += int(_energy(load(span_of(vectors) + cell * DIMENSION, DIMENSION)) > limit)
    return count


@kernel
def _measure_removed(
    vectors: Array2[np.int32], values: Array2[np.int32], removed: Array1[np.int64]
) -> None:
    for row in range(len(vectors)):
        vector = load(span_of(vectors) + row * DIMENSION, DIMENSION)
        value = load(span_of(values) + row * DIMENSION, DIMENSION)
        removed[row] = _energy(vector) - _energy(vector - value)
