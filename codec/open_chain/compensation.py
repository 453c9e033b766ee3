"""DPCM's block motion: one vector for each 16x16 luma block."""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, DEPTH, STRIDE, Area
from codec.dsp.plane import Plane
from codec.frame import Frame, Planes
from codec.kernels import Array1, Array2, Array3, kernel, span_of
from codec.motion.field import pyramid_of, track
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from codec.motion.vectors import PIXEL, unpacked
from codec.open_chain.parallel import in_parallel
from codec.quantizers.base import step_for

BLOCK = 16
BIT_PRICE = 4  # In the search's units of error, at a step of 1.
FEWEST_FOR_THREADS = 3000  # With fewer blocks, starting threads costs more than it saves.
QUARTERS = 4
LONGEST = 1 << 12
"""Vectors are in quarters of a luma pixel, and no component is longer than this."""


def find_vectors(frame: Frame, reference: Frame, qp: int) -> np.ndarray:
    """Where each block is in `reference`, as (down, across, x and y)."""
    depth = frame.format.bit_depth
    current, past = (pyramid_of(Plane.of(each.planes[0], depth)) for each in (frame, reference))
    unit = PIXEL // QUARTERS
    field = track(current, past, BLOCK, unit, round(BIT_PRICE * step_for(qp)))
    return np.clip(unpacked(field.vectors.array) // unit, -LONGEST, LONGEST)


def to_differences(vectors: np.ndarray) -> np.ndarray:
    """Each vector less the one to its left, or in the first column less the one above."""
    differences = np.diff(vectors, axis=1, prepend=0)
    differences[:, 0] = np.diff(vectors[:, 0], axis=0, prepend=0)
    return differences


def from_differences(differences: np.ndarray) -> np.ndarray:
    sums = differences.astype(np.int64)
    sums[:, 0] = sums[:, 0].cumsum(axis=0)
    return np.clip(sums.cumsum(axis=1), -LONGEST, LONGEST)


def compensate(reference: Frame, vectors: np.ndarray, threads: int) -> Planes:
    """`reference` with each block fetched from where its vector points."""
    format = reference.format

    def moved(index: int) -> np.ndarray:
        halved = index > 0 and format.layout == "420"
        prediction = reference.planes[index].copy()
        _move_blocks(
            prediction,
            Plane.of(prediction, format.bit_depth),
            np.ascontiguousarray(vectors * (16 // QUARTERS >> halved), np.int32),
            BLOCK >> halved,
            format.bit_depth,
            np.empty(BLOCK_ROOM + SCRATCH_ROOM, np.int16),
        )
        return prediction

    if not vectors.any():
        return reference.planes
    threads = threads if vectors[..., 0].size >= FEWEST_FOR_THREADS else 1
    return tuple(in_parallel(moved, range(len(reference.planes)), threads))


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
    for top in range(0, reference.height, side):
        for left in range(0, reference.width, side):
            dx, dy = vectors[top // side, left // side, 0], vectors[top // side, left // side, 1]
            if dx == 0 and dy == 0:
                continue
            interpolate(block, reference, Area(left, top, side, side), dx, dy, block + BLOCK_ROOM)
            for y in range(min(side, reference.height - top)):
                row = span_of(target) + ((top + y) * reference.width + left)
                for x in range(min(side, reference.width - left)):
                    row[x] = min((block[y * STRIDE + x] + (1 << shift - 1)) >> shift, peak)
