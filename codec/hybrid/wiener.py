"""The loop filter that the encoder fits to each frame by least squares.

A sample is corrected by a weighted sum of FEATURES differences between it and pairs of samples
around it. Some differences are limited, so that an edge nearby counts for little. Each 8x8 cell of
luma is in a class by its direction and activity, and each class and chroma plane picks a filter.
"""

import numpy as np

from codec.dsp.blocks import LANES, Samples, clip
from codec.dsp.plane import copy_row, sample_at
from codec.hybrid.block import CELL
from codec.hybrid.canvas import FEATURES, LUMA_CLASSES, Canvas
from codec.hybrid.lattice import step_of
from codec.kernels import inline, inner, table
from codec.kernels.vectors import (
    Vector,
    fill,
    first,
    join,
    load,
    scaled,
    store,
    swap,
    total,
)

WEIGHT_BITS = 7
MOST_WEIGHT = 63
PAIR_COUNT = 12
_NEAR = [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)]
PAIRS = table([*_NEAR, (2, 1), (-2, 1), (1, 2), (-1, 2), (3, 0), (0, 3)])
"""Where one sample of each pair lies, as x and y; the other lies opposite."""


@inline
def limit_of(canvas: Canvas) -> int:
    return step_of(canvas.qp) >> 2


@inline
def feature(at: Samples, stride: int, index: int, limit: int) -> Vector:
    """The first four pairs count twice: as they are, and after the rest with a limit."""
    pair = PAIRS + 2 * (index % PAIR_COUNT)
    offset, centre = pair[0] + pair[1] * stride, load(at, LANES)
    one, other = load(at + offset, LANES) - centre, load(at - offset, LANES) - centre
    if index < PAIR_COUNT:
        return one + other
    return min(max(one, -limit), limit) + min(max(other, -limit), limit)


@inline
def _bends(at: Samples, offset: int) -> Vector:
    return abs(((load(at + offset, LANES) + load(at - offset, LANES)) >> 1) - load(at, LANES)) >> 4


@inline
def _class_of(across: int, down: int, falling: int, rising: int, step: int) -> int:
    activity = (across + down) * 64 // step
    level = (activity > 6) + (activity > 16) + (activity > 40) + (activity > 100)
    straight, slanted = max(across, down), max(falling, rising)
    if straight * min(falling, rising) >= slanted * min(across, down):
        direction = 0 if 2 * straight <= 3 * min(across, down) else 1 + (down > across)
    else:
        direction = 0 if 2 * slanted <= 3 * min(falling, rising) else 3 + (rising > falling)
    return 5 * direction + level


@inner
def classify(canvas: Canvas, y: int) -> None:
    """Set the classes of the row of cells that starts at luma row `y`."""
    luma, step = canvas.planes[0], step_of(canvas.qp)
    stride, classes = luma.stride, canvas.classes + (y >> 3) * canvas.cell_stride
    for x in range(0, luma.width, LANES):
        across = down = falling = rising = fill(0, np.int16, LANES)
        for row in range(y + 1, y + CELL, 2):
            at = sample_at(luma, x, row - (row >> 2 & 1))
            across += _bends(at, 1)
            down += _bends(at, stride)
            falling += _bends(at, stride + 1)
            rising += _bends(at, stride - 1)
        for cell in range(2):
            classes[(x >> 3) + cell] = _class_of(
                total(first(across, 8)),
                total(first(down, 8)),
                total(first(falling, 8)),
                total(first(rising, 8)),
                step,
            )
            across = swap(across, 8)
            down = swap(down, 8)
            falling = swap(falling, 8)
            rising = swap(rising, 8)


@inner
def _filter_cells(
    canvas: Canvas, plane: int, x: int, y: int, rows: int, one: int, other: int
) -> None:
    """Filter two cells side by side, each by the filter numbered."""
    source, target = canvas.planes[plane], canvas.picture.planes[plane]
    stride, weights = source.stride, canvas.weights
    left, right = weights + one * FEATURES * CELL, weights + other * FEATURES * CELL
    limit, at, out = limit_of(canvas), sample_at(source, x, y), sample_at(target, x, y)
    for _ in range(rows >> 1):
        # Each product is rounded down, by a half on average.
        upper = lower = fill(FEATURES // 2, np.int16, LANES)
        for i in range(FEATURES):
            weight = join(load(left + i * CELL, 8), load(right + i * CELL, 8))
            upper += scaled(feature(at, stride, i, limit), weight)
            lower += scaled(feature(at + stride, stride, i, limit), weight)
        store(out, clip(load(at, LANES) + upper))
        store(out + target.stride, clip(load(at + stride, LANES) + lower))
        at, out = at + 2 * stride, out + 2 * target.stride


@inner
def _filter_strip(canvas: Canvas, plane: int, y: int, rows: int) -> None:
    choices, classes = canvas.filter_choices, canvas.classes + (y >> 3) * canvas.cell_stride
    if plane == 0 and canvas.luma_filters > 1:
        classify(canvas, y)
    one = other = choices[LUMA_CLASSES + plane - 1 if plane else 0]
    for x in range(0, canvas.planes[plane].width, LANES):
        if plane == 0 and canvas.luma_filters > 1:
            one, other = choices[classes[x >> 3]], choices[classes[(x >> 3) + 1]]
        _filter_cells(canvas, plane, x, y, rows, one, other)


@inner
def filter_rows(canvas: Canvas, plane: int, start: int, end: int) -> None:
    """Filter or copy rows from the canvas to the picture. `start` is that of a row of cells."""
    if canvas.filter_choices[LUMA_CLASSES + plane - 1] if plane else canvas.luma_filters:
        for y in range(start, end, CELL):
            _filter_strip(canvas, plane, y, min(CELL, end - y))
        return
    source, target = canvas.planes[plane], canvas.picture.planes[plane]
    for y in range(start, end):
        copy_row(sample_at(target, 0, y), sample_at(source, 0, y), source.width)
