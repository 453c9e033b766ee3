"""Between a plane and the HDCT coefficients that zonal sampling keeps of it, in integers."""

from functools import lru_cache

import numpy as np

from codec.hexagonal.grid import FRACTION_BITS, from_grid, grid_width, tiling, to_grid
from codec.hexagonal.transforms import coefficient_variances, hdct_basis
from codec.kernels import Array2, kernel

BASIS_BITS = 12
LARGEST_SIDE = 8
LARGEST_COEFFICIENT = 1 << 15
"""Beyond any that 10-bit video has, and small enough that no sum overflows."""


def zone_order(side: int) -> np.ndarray:
    """The coefficients by falling variance, equal ones in the order of the basis."""
    variances = coefficient_variances(hdct_basis(side), side)
    return np.argsort(-variances.round(6), kind="stable")


@lru_cache(maxsize=8)
def zone_basis(side: int, zone: int) -> np.ndarray:
    """The basis functions of the `zone` coefficients of highest variance, in fixed point."""
    return np.rint(hdct_basis(side)[zone_order(side)[:zone]] * (1 << BASIS_BITS)).astype(np.int32)


def block_grid(shape: tuple[int, ...], side: int) -> tuple[int, int]:
    """The rows and columns of blocks that cover a plane."""
    rows, columns, _ = tiling(shape[0], grid_width(shape[1]), side).members.shape
    return rows, columns


def analyse(plane: np.ndarray, side: int, zone: int) -> np.ndarray:
    """The (rows, columns, zone) coefficients of a plane."""
    grid = to_grid(plane)
    blocks = grid.take(tiling(*grid.shape, side).members)
    return _product(blocks, zone_basis(side, zone).T, BASIS_BITS + FRACTION_BITS)


def synthesise(coefficients: np.ndarray, side: int, shape: tuple[int, ...]) -> np.ndarray:
    """The plane that has these coefficients and no others."""
    height, width = shape
    bounded = coefficients.clip(-LARGEST_COEFFICIENT, LARGEST_COEFFICIENT)
    blocks = _product(bounded, zone_basis(side, bounded.shape[-1]), BASIS_BITS - FRACTION_BITS)
    return from_grid(blocks.take(tiling(height, grid_width(width), side).owners), width)


def _product(vectors: np.ndarray, matrix: np.ndarray, shift: int) -> np.ndarray:
    rows = np.ascontiguousarray(vectors, np.int32).reshape(-1, len(matrix))
    result = np.zeros((len(rows), matrix.shape[1]), np.int32)
    _multiply(rows, np.ascontiguousarray(matrix.T), shift, result)
    return result.reshape(*vectors.shape[:-1], -1)


@kernel
def _multiply(
    rows: Array2[np.int32], columns: Array2[np.int32], shift: int, result: Array2[np.int32]
) -> None:
    for index in range(len(rows)):
        row = rows[index]
        used = 0
        for k in range(len(row)):
            used |= row[k]
        if not used:
            continue
        for column in range(len(columns)):
            total = 1 << (shift - 1)
            for k in range(len(row)):
                total += row[k] * columns[column, k]
            result[index, column] = total >> shift
