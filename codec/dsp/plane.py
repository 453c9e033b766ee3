"""A plane of 14-bit samples inside a margin, so that blocks can reach past its edges."""

from typing import Self

import numpy as np

from codec.dsp.blocks import DEPTH, LANES, Samples
from codec.kernels import (
    Span,
    Struct,
    UInt8,
    UInt16,
    allocate,
    dual,
    inline,
    inner,
    kernel,
    part_of,
)
from codec.kernels.vectors import convert, fill, load, pair_products, store

MARGIN = 96
"""Room for the largest block, the interpolation filter's taps and one vector more."""


class Plane(Struct):
    origin: Samples
    """The sample at (0, 0). `margin` samples of padding lie on every side of the picture."""
    stride: int
    width: int
    height: int
    margin: int

    @classmethod
    def blank(cls, width: int, height: int, margin: int = MARGIN) -> Self:
        plane = cls(width=width, height=height, margin=margin)
        allocate_planes((plane,), 1)
        return plane

    @classmethod
    def of(cls, samples: np.ndarray, bit_depth: int) -> Self:
        plane = cls.blank(samples.shape[1], samples.shape[0])
        plane.fill(samples, bit_depth)
        return plane

    def fill(self, samples: np.ndarray, bit_depth: int) -> None:
        """Take in a frame's plane, and repeat its edges to the end of the margin."""
        height, width = samples.shape
        _take_in(self, Span(np.ascontiguousarray(samples)), width, height, DEPTH - bit_depth)

    def corner(self, width: int, height: int) -> np.ndarray:
        """A view of the samples from the origin on, which may reach into the margin."""
        rows = self.origin.array.reshape(-1, self.stride)
        return rows[self.margin : self.margin + height, self.margin : self.margin + width]

    def halved(self, spare: Self | None = None) -> Self:
        """At half the size, with a margin for blocks of up to 16 samples; in `spare` if given."""
        half = spare or self.blank((self.width + 1) // 2, (self.height + 1) // 2, 48)
        _halve(half, self)
        return half


@dual
def allocate_planes(planes: tuple[Plane, ...], count: int) -> None:
    """Give one piece of memory to planes whose sizes and margins are set."""
    total = start = 0
    for index in range(count):
        plane = planes[index]
        plane.stride = (plane.width + 2 * plane.margin + 31) & -32
        total += plane.stride * (plane.height + 2 * plane.margin)
    room = allocate(np.int16, total)
    for index in range(count):
        plane = planes[index]
        size = plane.stride * (plane.height + 2 * plane.margin)
        plane.origin = part_of(room, start, size) + plane.margin * (plane.stride + 1)
        start += size


@inline
def sample_at(plane: Plane, x: int, y: int) -> Samples:
    return plane.origin + (y * plane.stride + x)


@inner
def _repeat(target: Samples, value: int, count: int) -> None:
    repeated = fill(value, np.int16, LANES)
    for x in range(0, count - LANES, LANES):
        store(target + x, repeated)
    store(target + (count - LANES), repeated)


@inner
def copy_row(target: Samples, source: Samples, count: int) -> None:
    """Copy `count` samples, rounded up to whole vectors."""
    for x in range(0, count, LANES):
        store(target + x, load(source + x, LANES))


@inner
def copy_rows(target: Plane, source: Plane, start: int, end: int) -> None:
    for y in range(start, end):
        copy_row(sample_at(target, 0, y), sample_at(source, 0, y), source.width)


@inner
def extend_rows(plane: Plane, start: int, end: int, width: int, height: int) -> None:
    """Pad the rows from `start` to `end`, and above or below them if they are the first or last.

    `width` and `height` are those of the valid samples, whose edges are repeated.
    """
    margin = plane.margin
    for y in range(start, end):
        row = sample_at(plane, 0, y)
        _repeat(row - margin, row[0], margin)
        _repeat(row + width, row[width - 1], plane.width + margin - width)
    for y in range(-margin, 0 if start == 0 else -margin):
        copy_row(sample_at(plane, -margin, y), sample_at(plane, -margin, 0), plane.stride)
    for y in range(height, plane.height + margin if end == height else height):
        copy_row(sample_at(plane, -margin, y), sample_at(plane, -margin, height - 1), plane.stride)


@kernel
def _take_in(
    plane: Plane, samples: Span[UInt8] | Span[UInt16], width: int, height: int, shift: int
) -> None:
    peak = (1 << (DEPTH - shift)) - 1
    for y in range(height):
        row, given = sample_at(plane, 0, y), samples + y * width
        for x in range(0, width - LANES + 1, LANES):
            store(row + x, min(convert(load(given + x, LANES), np.int32), peak) << shift)
        for x in range(width & -LANES, width):
            row[x] = min(given[x], peak) << shift
    extend_rows(plane, 0, height, width, height)


@inner
def round_row(target: Span[int], row: Samples, width: int, bit_depth: int) -> None:
    """Round 14-bit samples to `bit_depth`."""
    shift, peak = DEPTH - bit_depth, (1 << bit_depth) - 1
    half = 1 << (shift - 1)
    for x in range(0, width - LANES + 1, LANES):
        store(target + x, min((load(row + x, LANES) + half) >> shift, peak))
    for x in range(width & -LANES, width):
        target[x] = min((row[x] + half) >> shift, peak)


@kernel
def _halve(half: Plane, plane: Plane) -> None:
    """Downscale by two each way, with a 2x2 box filter."""
    ones = fill(1, np.int16, LANES)
    for y in range(half.height):
        for x in range(0, half.width, 8):
            upper = sample_at(plane, 2 * x, 2 * y)
            sums = pair_products(load(upper, LANES) + load(upper + plane.stride, LANES), ones)
            store(sample_at(half, x, y), (sums + 2) >> 2)
    extend_rows(half, 0, half.height, half.width, half.height)
