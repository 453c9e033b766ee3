"""Quincunx sampling: filter, keep the black squares of a chequerboard, interpolate the rest."""

from dataclasses import dataclass, replace

import numpy as np

from codec.filters.chequerboard import DROPPED, KEPT, WEIGHT_BITS, filter_squares, pack, unpack
from codec.filters.spectral import SpectralFilter
from codec.frame import Frame, VideoFormat

HALF_SAMPLE = (-1, 4, -11, 40, 40, -11, 4, -1)
"""Weights in 64ths for the point midway between two samples."""


def _interpolator() -> np.ndarray:
    """Seen along the diagonals, the kept squares are a square grid with the others at its
    cells' centres, so the filter is HALF_SAMPLE along one diagonal times that along the other."""
    reach = len(HALF_SAMPLE) - 1
    weights = np.zeros((2 * reach + 1, 2 * reach + 1), np.int32)
    for i, first in enumerate(HALF_SAMPLE):
        for j, second in enumerate(HALF_SAMPLE):
            weights[reach + i - j, i + j] = (
                first * second * (1 << WEIGHT_BITS) // sum(HALF_SAMPLE) ** 2
            )
    return weights


INTERPOLATOR = _interpolator()


@dataclass(frozen=True)
class Quincunx(SpectralFilter):
    """Remove high diagonal frequencies and keep half the samples. The decoder interpolates."""

    name = "quincunx"

    def output_format(self, format: VideoFormat) -> VideoFormat:
        return replace(format, width=(format.width + 1) // 2)

    def apply(self, frame: Frame) -> Frame:
        planes = tuple(self._sampled(plane, frame.format.peak) for plane in frame.planes)
        return replace(frame, planes=planes, format=self.output_format(frame.format))

    def restore(self, frame: Frame, format: VideoFormat) -> Frame:
        planes = tuple(
            _interpolated(_shift_odd_rows(kept, 1, format.peak), width, format.peak)
            for kept, (_, width) in zip(frame.planes, format.plane_shapes, strict=True)
        )
        return replace(frame, planes=planes, format=format, blocks=_widened(frame.blocks))

    def _sampled(self, plane: np.ndarray, peak: int) -> np.ndarray:
        if self.method == "fft":
            return _shift_odd_rows(pack(self._filtered(plane, peak)), -1, peak)
        return _shift_odd_rows(self._squares(plane, KEPT, peak), -1, peak)


def _shift_odd_rows(packed: np.ndarray, direction: int, peak: int) -> np.ndarray:
    """Packed odd rows lie half a sample to the right, which would give every edge a costly zigzag.

    They are moved by the slope of the even rows, which stay, so the opposite move undoes it.
    """
    odd = packed[1::2]
    even = np.pad(packed[0::2], ((0, 1), (1, 1)), mode="edge").astype(np.int16)
    around = even[: len(odd)] + even[1 : len(odd) + 1]
    half_slope = (around[:, 2:] - around[:, :-2] + 4) >> 3
    shifted = packed.copy()
    shifted[1::2] = (odd + direction * half_slope).clip(0, peak)
    return shifted


def _interpolated(kept: np.ndarray, width: int, peak: int) -> np.ndarray:
    # The copies in the dropped squares are read only where a plane is one sample wide or high.
    doubled = unpack(kept, kept, width)
    return unpack(kept, filter_squares(doubled, INTERPOLATOR, DROPPED, peak), width)


def _widened(blocks: np.ndarray | None) -> np.ndarray | None:
    if blocks is None:
        return None
    blocks = blocks.copy()
    for field in ("x", "width", "motion_x"):
        blocks[field] *= 2
    return blocks
