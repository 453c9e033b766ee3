"""The memory that a stream's frames are coded in."""

import weakref
from functools import partial
from typing import Any

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM
from codec.dsp.plane import MARGIN, Plane
from codec.frame import Planes, VideoFormat
from codec.hybrid.format.block import CELL, ROOT, Block
from codec.hybrid.format.canvas import Canvas, Grain, Picture
from codec.hybrid.format.filters.chain import add_filters
from codec.hybrid.format.grain import GRAIN, KNOTS, noise_fields
from codec.hybrid.format.residual.quantisers import OwnKernels, set_quantiser
from codec.hybrid.format.tuning import USUAL_CHROMA_OFFSET
from codec.kernels import Span
from codec.kernels.memory import aligned_zeros, dtype_of

FILTER_MARGIN = 32
"""Around planes that only loop filters read past the edge of."""


def _whole_cells(size: int) -> int:
    return -(-size // CELL) * CELL


def chroma_shifts_of(format: VideoFormat) -> tuple[int, int]:
    """How many times chroma is halved, across and down."""
    return {"420": (1, 1), "422": (1, 0)}.get(format.layout, (0, 0))


def blank_planes(
    format: VideoFormat, margin: int = MARGIN, halved_margin: int = MARGIN - ROOT // 2
) -> tuple[Plane, ...]:
    width, height = _whole_cells(format.width), _whole_cells(format.height)
    across, down = chroma_shifts_of(format)
    chroma = width >> across, height >> down, halved_margin if across and down else margin
    return Plane.several([(width, height, margin), chroma, chroma][: len(format.plane_shapes)])


def blank_canvas(format: VideoFormat, tools: int, own: OwnKernels | None = None) -> Canvas:
    width, height = _whole_cells(format.width), _whole_cells(format.height)
    columns, rows, plane_count = -(-width // ROOT), -(-height // ROOT), len(format.plane_shapes)
    across, down = chroma_shifts_of(format)
    canvas = Canvas(
        tools=tools,
        output_width=format.width,
        output_height=format.height,
        bit_depth=format.bit_depth,
        width=width,
        height=height,
        columns=columns,
        rows=rows,
        plane_count=plane_count,
        chroma_shift_x=across,
        chroma_shift_y=down,
        qp_offsets=np.array([0, USUAL_CHROMA_OFFSET, USUAL_CHROMA_OFFSET], np.int64),
        cell_stride=width // CELL + 2,
        levels=aligned_zeros(rows * columns * plane_count * BLOCK_ROOM, np.int16),
        root_qps=np.zeros((rows, columns), np.int16),
        order=np.zeros(width * height // CELL**2, np.int32),
    )
    if tools & GRAIN:
        canvas.grain = Grain(fields=noise_fields(), strengths=np.zeros(KNOTS, np.int64))
    set_quantiser(canvas, own)
    add_filters(canvas, partial(blank_planes, format, FILTER_MARGIN, FILTER_MARGIN))
    return canvas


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


class PicturePool:
    """Reuses the memory of pictures that nobody holds, since fresh pages are slow to touch."""

    def __init__(self, format: VideoFormat) -> None:
        self.format = format
        self.free: list[dict[str, Any]] = []

    def take(self) -> Picture:
        memory = self.free.pop() if self.free else self._allocate()
        picture = Picture(**memory)
        weakref.finalize(picture, self.free.append, memory)
        return picture

    def _allocate(self) -> dict[str, Any]:
        planes = blank_planes(self.format)
        rows, stride = planes[0].height // CELL + 2, planes[0].width // CELL + 2
        cells = aligned_zeros(rows * stride, dtype_of(Block))
        return {"planes": planes, "cells": Span(cells, stride + 1)}
