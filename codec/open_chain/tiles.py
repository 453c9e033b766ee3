"""Planes cut into 4x4 tiles, each a vector of 16, and put together again."""

import numpy as np

from codec.kernels import Array1, Array2, kernel

TILE = 4


def grid_shape(shape: tuple[int, ...], size: int = TILE) -> tuple[int, int]:
    """How many squares of `size` cover `shape`, down and across."""
    return -(-shape[0] // size), -(-shape[1] // size)


def squares(array: np.ndarray, size: int = TILE) -> np.ndarray:
    """`array` as (down, size, across, size), with its last row and column repeated to fill it."""
    down, across = grid_shape(array.shape, size)
    missing = ((0, down * size - array.shape[0]), (0, across * size - array.shape[1]))
    whole = np.pad(array, missing, "edge") if missing != ((0, 0), (0, 0)) else array
    return whole.reshape(down, size, across, size)


def any_in_squares(flags: np.ndarray, size: int) -> np.ndarray:
    rows = np.logical_or.reduce(squares(flags, size), axis=1)
    return np.logical_or.reduce(rows, axis=2)


def spread(grid: np.ndarray, size: int, shape: tuple[int, ...]) -> np.ndarray:
    """Each cell of `grid` as a square of `size`, cut to `shape`."""
    return grid.repeat(size, axis=1)[:, : shape[1]].repeat(size, axis=0)[: shape[0]]


def to_vectors(plane: np.ndarray, prediction: np.ndarray | int = 0) -> np.ndarray:
    """The tiles of `plane` less `prediction`, as int16 of shape (down, across, 16)."""
    tiles = np.ascontiguousarray(squares(np.subtract(plane, prediction, dtype=np.int16)))
    # Four samples move as one 64-bit word, which is several times faster.
    words = np.ascontiguousarray(tiles.view(np.int64).transpose(0, 2, 1, 3))
    return words.view(np.int16).reshape(*words.shape[:2], TILE * TILE)


def add_vectors(
    prediction: np.ndarray, coded: np.ndarray, vectors: np.ndarray, peak: int
) -> np.ndarray:
    """`prediction` with one of `vectors` added to each `coded` tile, and clipped."""
    plane = np.array(prediction, order="C")
    _add(plane, np.flatnonzero(coded), vectors, peak)
    return plane


@kernel
def _add(
    plane: Array2[np.uint8] | Array2[np.uint16],
    cells: Array1[np.int64],
    vectors: Array2[np.int32],
    peak: int,
) -> None:
    height, width = plane.shape
    across = (width + TILE - 1) // TILE
    for row in range(len(cells)):
        top, left = cells[row] // across * TILE, cells[row] % across * TILE
        for y in range(min(TILE, height - top)):
            for x in range(min(TILE, width - left)):
                value = np.int64(plane[top + y, left + x]) + vectors[row, TILE * y + x]
                plane[top + y, left + x] = min(max(value, 0), peak)
