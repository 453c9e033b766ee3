"""The hexagonal grid of a plane, and its tiling with hexagonal blocks, all in integers.

The grid keeps the plane's rows. Along a row its samples are 37/32 pixels apart, which is within
0.14% of 2 / sqrt(3), and odd rows are shifted by half of that.
"""

from fractions import Fraction
from functools import lru_cache
from math import ceil, floor, prod
from typing import NamedTuple

import numpy as np

from codec.hexagonal.transforms import block_points
from codec.kernels import Array2, Array3, kernel

SPACING = Fraction(37, 32)
FRACTION_BITS = 3
"""Samples on the grid, and their coefficients, are held in eighths."""
WEIGHT_BITS = 10
TAP_COUNT = 8
TAPS = range(1 - TAP_COUNT // 2, 1 + TAP_COUNT // 2)


class Resampler(NamedTuple):
    """For even and odd rows and each new sample, which samples it is made of and how."""

    indices: np.ndarray
    weights: np.ndarray


class Tiling(NamedTuple):
    members: np.ndarray
    """(rows, columns, M): where in the flattened grid each point of each block lies."""
    owners: np.ndarray
    """For each sample of the grid, where it lies in the flattened blocks."""


def grid_width(width: int) -> int:
    return ceil((width - 1) / SPACING) + 1


def to_grid(plane: np.ndarray) -> np.ndarray:
    resampler = _resampler(plane.shape[1], grid_width(plane.shape[1]), SPACING, SPACING / 2)
    return _resampled(plane, resampler, WEIGHT_BITS - FRACTION_BITS)


def from_grid(grid: np.ndarray, width: int) -> np.ndarray:
    resampler = _resampler(grid.shape[1], width, 1 / SPACING, Fraction(-1, 2))
    return _resampled(grid, resampler, WEIGHT_BITS + FRACTION_BITS)


@lru_cache(maxsize=8)
def tiling(height: int, width: int, side: int) -> Tiling:
    """Blocks that cover a grid of this size. Points beyond its edge repeat the nearest sample.

    Block centres repeat at (3N - 2, N) and (-1, 2N - 1), in half samples and rows. They are
    gathered in bands of 2N - 1 rows, and each band starts at the first block that can reach x = 0.
    """
    i, j = block_points(side).T.astype(np.int32)
    size, span, reach = len(i), 2 * side - 1, side - 1
    band = np.arange(-1, (height + reach - 1) // span + 1, dtype=np.int32)[:, None]
    first = -((2 * reach - band) * span // (2 * size))
    step = first + np.arange((width + 2 * reach) * span // size + 1, dtype=np.int32)
    centre_x, centre_y = 2 * size * step // span - band, band * span + step * side % span
    x = (centre_x[..., None] + 2 * i - j - reach) >> 1
    y = centre_y[..., None] + j - reach
    members = y.clip(0, height - 1) * width + x.clip(0, width - 1)
    inside = (x >= 0) & (x < width) & (y >= 0) & (y < height)
    owners = np.empty((height, width), np.int32)
    owners.flat[members[inside]] = np.flatnonzero(inside)
    return Tiling(members, owners)


@lru_cache(maxsize=256)
def _weights(phase: Fraction) -> tuple[int, ...]:
    """Lagrange's weights for the point `phase` beyond tap 0, rounded so that they sum to one."""
    exact = (
        prod((phase - other) / (tap - other) for other in TAPS if other != tap) for tap in TAPS
    )
    weights = [floor(weight * (1 << WEIGHT_BITS) + Fraction(1, 2)) for weight in exact]
    weights[TAPS.index(0)] += (1 << WEIGHT_BITS) - sum(weights)
    return tuple(weights)


@lru_cache(maxsize=16)
def _resampler(old_width: int, width: int, spacing: Fraction, odd_shift: Fraction) -> Resampler:
    places = [[x * spacing + shift for x in range(width)] for shift in (0, odd_shift)]
    starts = np.array([[floor(place) for place in row] for row in places])
    indices = (starts[..., None] + np.array(TAPS)).clip(0, old_width - 1)
    weights = [[_weights(place % 1) for place in row] for row in places]
    return Resampler(indices.astype(np.uint32), np.array(weights, np.int32))


def _resampled(samples: np.ndarray, resampler: Resampler, shift: int) -> np.ndarray:
    result = np.empty((len(samples), resampler.indices.shape[1]), np.int32)
    _resample_rows(np.ascontiguousarray(samples, np.int32), *resampler, shift, result)
    return result


@kernel
def _resample_rows(
    samples: Array2[np.int32],
    indices: Array3[np.uint32],
    weights: Array3[np.int32],
    shift: int,
    result: Array2[np.int32],
) -> None:
    for y in range(len(result)):
        row, row_indices, row_weights = samples[y], indices[y & 1], weights[y & 1]
        for x in range(result.shape[1]):
            total = 1 << (shift - 1)
            for tap in range(TAP_COUNT):
                total += row_weights[x, tap] * row[row_indices[x, tap]]
            result[y, x] = total >> shift
