"""The encoder's choices: which model suits each block, its vector, and the effort."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from codec.dsp.plane import Plane
from codec.kernels import Array2, kernel, span_of
from codec.kernels.vectors import convert, fill, load, total
from codec.lossless.blocks import BLOCK, SHARP, SMOOTH
from codec.lossless.effort import Effort, most_stripes
from codec.lossless.matching import match_exactly
from codec.lossless.plane import any_in_blocks
from codec.motion.field import Pyramid, pyramid_of, track
from codec.motion.vectors import QUARTER_PIXEL, unpacked
from codec.video_format import Planes, VideoFormat

# Features, fitting period and sweeps; rounds of motion search; pixels to a stripe.
PRESETS = {
    "realtime": (16, 16, 1, 0, 1 << 18),
    "fast": (32, 4, 1, 1, 1 << 18),
    "balanced": (32, 1, 1, 2, 1 << 18),
    "best": (64, 1, 2, 2, 1 << 20),
}
BIT_PRICE = 64
"""The motion search's lambda: the error that one bit is worth."""
LEAST_FILMED = 1 / 64
"""Motion is searched for if more than this share of the blocks is smooth and has changed."""


class Plan(NamedTuple):
    planes: Planes
    changed: np.ndarray
    """For each block, whether it differs from the frame before in any plane."""
    kinds: list[np.ndarray]
    """For each plane, the mode of each block that turns out not to be a copy."""
    motion: np.ndarray
    """The blocks' x and then their y, in quarters of a pixel."""


class Planner:
    def __init__(self, format: VideoFormat, preset: str) -> None:
        self._format = format
        *self._fitting, self._rounds, self._stripe_pixels = PRESETS[preset]
        self._last: Plan | None = None
        self._pyramid: Pyramid | None = None

    def effort(self, first: Plan) -> Effort:
        """A screen gets fewer stripes: it has little to code, and each must learn its letters."""
        format, is_screen = self._format, np.mean(first.kinds[0] == SHARP) > 0.75
        pairs = -(-format.width * format.height // (2 * self._stripe_pixels))
        stripes = max(2, pairs // 2) if is_screen else 2 * pairs
        return Effort._make([*self._fitting, min(stripes, most_stripes(format))])

    def plan(self, planes: Planes) -> Plan:
        format, last = self._format, self._last
        changed = np.ones([-(-side // BLOCK) for side in planes[0].shape], bool)
        motion = np.zeros((2, *changed.shape), np.int32)
        if last and not (changed := _changes(planes, last.planes, format)).any():
            return last._replace(changed=changed)
        kinds = [_kinds(planes[0], format)] * (len(planes) - format.alpha)
        kinds += [_kinds(planes[-1], format)] if format.alpha else []
        before, self._pyramid = self._pyramid, None
        smooth, drawn = changed & (kinds[0] == SMOOTH), changed
        if last and smooth.mean() > LEAST_FILMED:
            self._pyramid = self._pyramid_of(planes[0])
            before = before or self._pyramid_of(last.planes[0])
            field = track(self._pyramid, before, BLOCK, QUARTER_PIXEL, BIT_PRICE, self._rounds)
            motion[:] = np.moveaxis(unpacked(field.vectors.array), -1, 0) // 2 * smooth
            drawn = changed & ~smooth
        if last and drawn.any():
            match_exactly(planes[0], last.planes[0], drawn, motion)
        # Copies, since a caller may fill the same arrays again.
        self._last = Plan(tuple(plane.copy() for plane in planes), changed, kinds, motion)
        return self._last

    def _pyramid_of(self, samples: np.ndarray) -> Pyramid:
        excess = max(0, self._format.bit_depth - 12)
        return pyramid_of(Plane.of(samples >> excess, self._format.bit_depth - excess))


def _changes(planes: Planes, before: Planes, format: VideoFormat) -> np.ndarray:
    shifts = [(0, 0), format.chroma_shifts, format.chroma_shifts, (0, 0)]
    changes = (any_in_blocks(a != b, *s) for a, b, s in zip(planes, before, shifts, strict=False))
    return np.logical_or.reduce(list(changes))


def _kinds(samples: np.ndarray, format: VideoFormat) -> np.ndarray:
    """Class each block as SMOOTH or SHARP.

    A drawn sample either repeats a neighbour or differs widely. A camera's mostly differs a little.
    """
    height, width = samples.shape
    padding = (1, -height % BLOCK), (1, -width % BLOCK)
    repeats, near_repeats = np.zeros((2, -(-height // BLOCK), -(-width // BLOCK)), np.int64)
    padded = np.pad(samples, padding, "edge").astype(np.uint16, "C")
    _count_steps(padded, 2 << format.bit_depth - 8, repeats, near_repeats)
    drawn = (repeats >= 96) & (BLOCK * BLOCK - repeats > 3 * near_repeats)
    votes = np.pad(np.where(drawn, -1, near_repeats > 8), 2, "edge")
    for _ in range(2):  # Among 5x5 blocks, since each model learns best from whole regions.
        votes = sliding_window_view(votes, 5, axis=0).sum(axis=2).T
    # A camera's lights at night have hard edges too, so in footage a sharp region needs more votes.
    is_screen = np.mean(drawn | (repeats == BLOCK * BLOCK)) > 0.3
    return np.where(votes > (12 if is_screen else -8), SMOOTH, SHARP).astype(np.uint8)


@kernel
def _count_steps(
    padded: Array2[np.uint16], small: int, repeats: Array2[np.int64], near_repeats: Array2[np.int64]
) -> None:
    """How many samples of each block equal the left or the upper one, and how many nearly do."""
    stride = padded.shape[1]
    for row in range(repeats.shape[0]):
        for column in range(repeats.shape[1]):
            equal = near = fill(0, np.int32, BLOCK)
            for y in range(row * BLOCK + 1, (row + 1) * BLOCK + 1):
                here = span_of(padded) + (y * stride + column * BLOCK + 1)
                samples = convert(load(here, BLOCK), np.int32)
                left = abs(samples - convert(load(here - 1, BLOCK), np.int32))
                step = min(left, abs(samples - convert(load(here - stride, BLOCK), np.int32)))
                equal, near = equal - (step < 1), near - (step < small + 1)
            repeats[row, column], near_repeats[row, column] = total(equal), total(near - equal)
