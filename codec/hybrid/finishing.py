"""From reconstructed rows to the finished picture, and to the frame that the user sees."""

import numpy as np

from codec.dsp.plane import extend_rows, round_row, sample_at
from codec.frame import Planes, VideoFormat
from codec.hybrid.block import CELL, ROOT
from codec.hybrid.canvas import Canvas, shift_of
from codec.hybrid.deblocking import deblock_row
from codec.hybrid.wiener import filter_rows
from codec.hybrid.worker import Worker
from codec.kernels import inner

LAG = 16
"""Luma rows above a row of roots that wait for it to be deblocked."""


def new_output(canvas: Canvas, format: VideoFormat) -> Planes:
    """The planes that `finish_band` will fill."""
    shapes = format.plane_shapes
    samples = np.empty(sum(height * width for height, width in shapes), format.dtype)
    canvas.update(**{"output_bytes" if format.bit_depth == 8 else "output_words": samples})
    planes = []
    for height, width in shapes:
        planes.append(samples[: height * width].reshape(height, width))
        samples = samples[height * width :]
    return tuple(planes)


@inner
def finished_rows(canvas: Canvas, row: int) -> int:
    """How many luma rows can be finished once the rows of roots before `row` are deblocked."""
    return canvas.height if row >= canvas.rows else max(row * ROOT - LAG, 0)


@inner
def band_of(canvas: Canvas, plane: int, row: int) -> tuple[int, int]:
    shift = shift_of(canvas, plane)
    return finished_rows(canvas, row) >> shift, finished_rows(canvas, row + 1) >> shift


@inner
def settle_row(work: Worker, row: int) -> None:
    """Deblock a row of roots, and repeat the edges of what that settles for the Wiener filter."""
    canvas = work.canvas
    if canvas.tools.deblocking:
        deblock_row(work, row)
    for plane in range(canvas.plane_count if canvas.tools.wiener else 0):
        shift, samples = shift_of(canvas, plane), canvas.planes[plane]
        start = max(row * ROOT - CELL, 0) >> shift
        end = samples.height if row == canvas.rows - 1 else ((row + 1) * ROOT - CELL) >> shift
        extend_rows(samples, start, end, samples.width, samples.height)


@inner
def _give_out(canvas: Canvas, plane: int, start: int, end: int) -> None:
    shift, luma_size = shift_of(canvas, plane), canvas.output_width * canvas.output_height
    width, height = (canvas.output_width + shift) >> shift, (canvas.output_height + shift) >> shift
    offset = luma_size + (plane - 1) * width * height if plane else 0
    for y in range(start, min(end, height)):
        row, at = sample_at(canvas.picture.planes[plane], 0, y), offset + y * width
        if canvas.bit_depth == 8:
            round_row(canvas.output_bytes + at, row, width, 8)
        else:
            round_row(canvas.output_words + at, row, width, canvas.bit_depth)


@inner
def finish_band(canvas: Canvas, row: int) -> None:
    """Finish the rows that a newly settled row of roots allows."""
    for plane in range(canvas.plane_count):
        start, end = band_of(canvas, plane, row)
        if canvas.tools.wiener:
            filter_rows(canvas, plane, start, end)
        _give_out(canvas, plane, start, end)
        if canvas.is_kept:
            samples = canvas.picture.planes[plane]
            extend_rows(samples, start, end, samples.width, samples.height)
