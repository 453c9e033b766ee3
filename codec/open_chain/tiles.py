"""Planes cut into 4x4 tiles, each a vector of 16, and put together again."""

import numpy as np

from codec.kernels import Array1, Array2, Array3, kernel, span_of
from codec.kernels.vectors import convert, load, load_tile, store

TILE = 4
AREA = TILE * TILE
Samples = Array2[np.uint8] | Array2[np.uint16]


def grid_shape(shape: tuple[int, ...], size: int = TILE) -> tuple[int, int]:
    """How many squares of `size` cover `shape`, down and across."""
    return -(-shape[0] // size), -(-shape[1] // size)


def _filled(array: np.ndarray, size: int = TILE) -> np.ndarray:
    """`array` with its last row and column repeated to fill whole squares."""
    below, beside = -array.shape[0] % size, -array.shape[1] % size
    return np.pad(array, ((0, below), (0, beside)), "edge") if below or beside else array


def squares(array: np.ndarray, size: int = TILE) -> np.ndarray:
    """`array`, filled up, as (down, size, across, size)."""
    down, across = grid_shape(array.shape, size)
    return _filled(array, size).reshape(down, size, across, size)


def any_in_squares(flags: np.ndarray) -> np.ndarray:
    """For each 4x4 cells of a grid of booleans, whether one is true."""
    # A square's row is one 32-bit word.
    words = np.ascontiguousarray(squares(flags)).view(np.uint32)[..., 0]
    return np.bitwise_or.reduce(words, axis=1) != 0


def spread(grid: np.ndarray, size: int, shape: tuple[int, ...]) -> np.ndarray:
    """Each cell of `grid` as a square of `size`, cut to `shape`."""
    return grid.repeat(size, axis=1)[:, : shape[1]].repeat(size, axis=0)[: shape[0]]


def to_vectors(plane: np.ndarray, prediction: np.ndarray | int = 0) -> np.ndarray:
    """The tiles of `plane` less `prediction`, as int16 of shape (down, across, 16)."""
    if isinstance(prediction, int):
        prediction = np.full(plane.shape, prediction, plane.dtype)
    whole = [np.ascontiguousarray(_filled(each)) for each in (plane, prediction)]
    vectors = np.empty((*grid_shape(plane.shape), AREA), np.int16)
    _subtract(vectors, whole[0], whole[1])
    return vectors


def add_vectors(
    prediction: np.ndarray, coded: np.ndarray, vectors: np.ndarray, peak: int
) -> np.ndarray:
    """`prediction` with one of `vectors` added to each `coded` tile, and clipped."""
    plane = np.array(_filled(prediction), order="C")
    _add(plane, np.flatnonzero(coded), vectors, peak)
    return np.ascontiguousarray(plane[: prediction.shape[0], : prediction.shape[1]])


@kernel
def _subtract(vectors: Array3[np.int16], plane: Samples, prediction: Samples) -> None:
    width, vector = plane.shape[1], span_of(vectors)
    for top in range(0, plane.size, TILE * width):
        for corner in range(top, top + width, TILE):
            one = convert(load_tile(span_of(plane) + corner, width, TILE), np.int16)
            other = convert(load_tile(span_of(prediction) + corner, width, TILE), np.int16)
            store(vector, one - other)
            vector += AREA


@kernel
def _add(plane: Samples, cells: Array1[np.int64], vectors: Array2[np.int32], peak: int) -> None:
    width = plane.shape[1]
    for row in range(len(cells)):
        down, across = divmod(cells[row], width // TILE)
        corner = span_of(plane) + TILE * (down * width + across)
        for y in range(TILE):
            # Cut first, so that no sum overflows.
            change = min(load(span_of(vectors) + (row * AREA + y * TILE), TILE), peak)
            samples = convert(load(corner + y * width, TILE), np.int32) + change
            store(corner + y * width, min(max(samples, 0), peak))
