"""The state of one frame while it is coded, and what remains of it as a reference."""

import weakref
from typing import Any

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, STRIDE, Samples
from codec.dsp.plane import MARGIN, Plane
from codec.frame import VideoFormat
from codec.hybrid.block import CELL, MOST_REFERENCES, ROOT, Block
from codec.hybrid.tools import Tools
from codec.kernels import Int16, Int32, Span, Struct, UInt8, UInt16, inline, inner, zeros
from codec.kernels.memory import aligned_zeros, dtype_of

FEATURES, LUMA_CLASSES, MOST_LUMA_FILTERS = 16, 25, 8  # of the Wiener filter


class Picture(Struct):
    """A finished frame, for later frames to predict from."""

    planes: tuple[Plane, ...]
    cells: Span[Block]
    """For each 8x8 cell a copy of the block that covers it, inside a border of OUTSIDE."""
    distances: Span[Int16] = zeros(MOST_REFERENCES)
    """How many frames before this one each of its references is shown."""
    ready: Span[int] = zeros()
    """How many luma rows are finished."""


class Canvas(Struct):
    tools: Tools
    width: int
    height: int
    """The frame's size, rounded up to whole cells."""
    columns: int
    rows: int
    """How many roots there are across and down."""
    plane_count: int
    chroma_shift: int
    cell_stride: int
    planes: tuple[Plane, ...]
    """The reconstruction: before the Wiener filter, or without that tool the picture's own."""
    levels: Span[Int16]
    """The quantised residuals: for each root and plane a scratch block."""
    root_qps: Span[Int16]
    order: Span[Int32]
    """The first cell of each block that has been read, in coding order."""
    block_count: int

    output_width: int
    output_height: int
    bit_depth: int
    output_bytes: Span[UInt8]
    output_words: Span[UInt16]
    """The frame's planes one after another, in whichever of the two suits its bit depth."""

    is_kept: int
    qp: int
    varies_qp: int
    picture: Picture
    cells: Span[Block]
    references: tuple[Picture, ...]
    reference_count: int

    classes: Span[Int16]
    """For each cell, its Wiener class."""
    luma_filters: int
    filter_choices: Span[Int16] = zeros(LUMA_CLASSES + 2)
    """The filter of each luma class, then of U and V, where 0 means none."""
    weights: Span[Int16] = zeros((MOST_LUMA_FILTERS + 2) * FEATURES * CELL)
    """Each weight in 65536ths, repeated across a cell."""


def _whole_cells(size: int) -> int:
    return -(-size // CELL) * CELL


def chroma_shift_of(format: VideoFormat) -> int:
    return int(format.layout == "420")


def blank_planes(
    format: VideoFormat, margin: int = MARGIN, chroma_margin: int = MARGIN - 32
) -> tuple[Plane, ...]:
    width, height = _whole_cells(format.width), _whole_cells(format.height)
    shifts = (0, chroma_shift_of(format), chroma_shift_of(format))[: len(format.plane_shapes)]
    return Plane.several(
        [(width >> i, height >> i, chroma_margin if i else margin) for i in shifts]
    )


def blank_canvas(format: VideoFormat, tools: Tools) -> Canvas:
    planes = blank_planes(format, 32, 32)
    width, height = planes[0].width, planes[0].height
    columns, rows = -(-width // ROOT), -(-height // ROOT)
    return Canvas(
        tools=tools,
        output_width=format.width,
        output_height=format.height,
        bit_depth=format.bit_depth,
        width=width,
        height=height,
        columns=columns,
        rows=rows,
        plane_count=len(planes),
        chroma_shift=chroma_shift_of(format),
        cell_stride=width // CELL + 2,
        planes=planes,
        levels=aligned_zeros(rows * columns * len(planes) * BLOCK_ROOM, np.int16),
        root_qps=np.zeros((rows, columns), np.int16),
        classes=np.zeros((height // CELL, width // CELL + 2), np.int16),
        order=np.zeros(width * height // CELL**2, np.int32),
    )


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


@inline
def cell_index(canvas: Canvas, x: int, y: int) -> int:
    return (y >> 3) * canvas.cell_stride + (x >> 3)


@inline
def block_at(canvas: Canvas, x: int, y: int) -> Block:
    """The block that covers a luma sample, which may lie up to one cell outside the frame."""
    return canvas.cells[cell_index(canvas, x, y)]


@inline
def shift_of(canvas: Canvas, plane: int) -> int:
    return canvas.chroma_shift if plane else 0


@inner
def fill_cells(canvas: Canvas, block: Block) -> None:
    row = canvas.cells + cell_index(canvas, block.x, block.y)
    for _ in range(block.height >> 3):
        for column in range(block.width >> 3):
            row[column] = block
        row += canvas.cell_stride


@inner
def offset_in_root(canvas: Canvas, block: Block, plane: int) -> int:
    """Where a block lies in scratch memory that holds its root's planes one after another."""
    shift = shift_of(canvas, plane)
    x, y = (block.x & (ROOT - 1)) >> shift, (block.y & (ROOT - 1)) >> shift
    return plane * BLOCK_ROOM + y * STRIDE + x


@inner
def levels_of(canvas: Canvas, block: Block, plane: int) -> Samples:
    root = (block.y >> 6) * canvas.columns + (block.x >> 6)
    start = root * canvas.plane_count * BLOCK_ROOM
    return canvas.levels + (start + offset_in_root(canvas, block, plane))
