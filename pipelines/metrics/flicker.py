"""Flicker: how much a video's faults change from one frame to the next."""

import math
from collections.abc import Sequence
from statistics import fmean

import numpy as np

from codec.frame import Frame
from codec.kernels import Array1, Array2, Array3, kernel

_BLOCK = 32
"""Pixels a side, roughly. In smaller blocks, steady noise would seem to change by chance."""


class FlickerMeter:
    """Takes frames in display order. Figures are in levels of 8-bit luma."""

    def __init__(self) -> None:
        self._before: np.ndarray | None = None

    def add(self, source: Frame, decoded: Frame) -> float:
        """The change since the frame before, or 0 if there is none of this size."""
        before, self._before = self._before, _faults(source, decoded)
        if before is None or before.shape != self._before.shape:
            return 0.0
        return math.sqrt(np.square(self._before - before).sum(axis=0).mean())


def pooled(changes: Sequence[float]) -> float:
    """The root mean square, without the first frame, which has nothing to differ from."""
    return math.sqrt(fmean([change**2 for change in changes[1:]] or [0]))


def _faults(source: Frame, decoded: Frame) -> np.ndarray:
    """For each block: the error's mean, its deviation, and the detail that was gained or lost."""
    lumas = [np.ascontiguousarray(frame.planes[0]) for frame in (source, decoded)]
    rows, columns = (
        np.linspace(0, side, max(1, round(side / _BLOCK)) + 1).astype(np.int64)
        for side in lumas[0].shape
    )
    sums = np.zeros((4, len(rows) - 1, len(columns) - 1), np.int64)
    _add_up(sums, lumas[0], lumas[1], rows, columns)
    mean, square, *steps = sums / np.outer(np.diff(rows), np.diff(columns))
    deviation = np.sqrt(np.maximum(square - mean**2, 0))
    # A quarter, so that the detail of white noise is its deviation.
    detail, kept = np.sqrt(np.divide(steps, 4))
    return np.stack([mean, deviation, kept - detail]) / 2 ** (source.format.bit_depth - 8)


@kernel
def _add_up(
    sums: Array3[np.int64],
    source: Array2[np.uint8] | Array2[np.uint16],
    decoded: Array2[np.uint8] | Array2[np.uint16],
    rows: Array1[np.int64],
    columns: Array1[np.int64],
) -> None:
    """Between those edges: the errors, their squares, and each picture's squared steps.

    A sample has a step from its left neighbour and one from the sample above it.
    """
    for row in range(rows.size - 1):
        for y in range(rows[row], rows[row + 1]):
            a, a_above = source[y], source[max(y - 1, 0)]
            b, b_above = decoded[y], decoded[max(y - 1, 0)]
            for column in range(columns.size - 1):
                errors = squares = a_steps = b_steps = np.int64(0)
                for x in range(columns[column], columns[column + 1]):
                    left, a_here, b_here = max(x - 1, 0), np.int64(a[x]), np.int64(b[x])
                    errors += b_here - a_here
                    squares += (b_here - a_here) ** 2
                    a_steps += (a_here - a[left]) ** 2 + (a_here - a_above[x]) ** 2
                    b_steps += (b_here - b[left]) ** 2 + (b_here - b_above[x]) ** 2
                sums[0, row, column] += errors
                sums[1, row, column] += squares
                sums[2, row, column] += a_steps
                sums[3, row, column] += b_steps
