"""DPCM's block motion: one vector for each 16x16 luma block."""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, DEPTH, STRIDE, Area
from codec.dsp.plane import Plane
from codec.frame import Frame
from codec.kernels import Array1, Array2, Array3, inline, kernel, span_of
from codec.kernels.vectors import load, store
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from codec.open_chain.plane_store import PlaneStore

BLOCK = 16
HALF_BLOCK = BLOCK // 2
QUARTERS = 4
LONGEST = 1 << 12
"""Vectors are in quarters of a luma pixel, and no component is longer than this."""


def to_differences(vectors: np.ndarray) -> np.ndarray:
    """Each vector less the one to its left, or in the first column less the one above."""
    differences = np.diff(vectors, axis=1, prepend=0)
    differences[:, 0] = np.diff(vectors[:, 0], axis=0, prepend=0)
    return differences


def from_differences(differences: np.ndarray) -> np.ndarray:
    sums = differences.astype(np.int64)
    sums[:, 0] = sums[:, 0].cumsum(axis=0)
    return np.clip(sums.cumsum(axis=1), -LONGEST, LONGEST)


def compensate(reference: Frame, index: int, vectors: np.ndarray, store: PlaneStore) -> np.ndarray:
    """A plane of `reference`, with each block fetched from where its vector points."""
    samples, depth = reference.planes[index], reference.format.bit_depth
    if not vectors.any():
        return samples
    halved = index > 0 and reference.format.layout == "420"
    side = BLOCK >> halved
    prediction = np.empty(np.multiply(vectors.shape[:2], side), samples.dtype)
    _move_blocks(
        prediction,
        store.holding(index, samples, depth),
        np.ascontiguousarray(vectors * (16 // QUARTERS >> halved), np.int32),
        side,
        depth,
        np.empty(BLOCK_ROOM + SCRATCH_ROOM, np.int16),
    )
    return np.ascontiguousarray(prediction[: samples.shape[0], : samples.shape[1]])


@inline
def _run_length(vectors: np.ndarray, row: int, column: int, most: int) -> int:
    """How many blocks from here on have the same vector."""
    count = 1
    while (
        count < min(most, vectors.shape[1] - column)
        and vectors[row, column + count, 0] == vectors[row, column, 0]
        and vectors[row, column + count, 1] == vectors[row, column, 1]
    ):
        count += 1
    return count


@kernel
def _move_blocks(
    target: Array2[np.uint8] | Array2[np.uint16],
    reference: Plane,
    vectors: Array3[np.int32],
    side: int,
    bit_depth: int,
    room: Array1[np.int16],
) -> None:
    block, shift, peak = span_of(room), DEPTH - bit_depth, (1 << bit_depth) - 1
    for row in range(len(vectors)):
        column = 0
        while column < vectors.shape[1]:
            count = _run_length(vectors, row, column, STRIDE // side)
            area = Area(column * side, row * side, count * side, side)
            dx, dy = vectors[row, column, 0], vectors[row, column, 1]
            interpolate(block, reference, area, dx, dy, block + BLOCK_ROOM)
            for y in range(side):
                line = span_of(target) + ((area.y + y) * target.shape[1] + area.x)
                for x in range(0, area.width, HALF_BLOCK):
                    samples = load(block + (y * STRIDE + x), HALF_BLOCK)
                    store(line + x, min((samples + (1 << shift - 1)) >> shift, peak))
            column += count
