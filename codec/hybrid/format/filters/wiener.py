"""The loop filter that the encoder fits to each frame by least squares, after H.266's ALF.

A sample is corrected by a weighted sum of FEATURES differences between it and pairs of samples
around it. Some differences are limited, so that an edge nearby counts for little. Each class of
luma cells and each chroma plane picks a filter.

Each product of a feature and its weight is rounded down. Formats 1 and 2 make up for that by adding
half a unit for each feature, which tints flat areas, where every product is 0. With
`TRUE_BLACK` nothing is added, and the odd products are rounded up, as -floor(-product).
"""

import numpy as np

from codec.bits.range_coder import SIGNED_CONTEXTS, RangeCoder
from codec.dsp.blocks import LANES, Area, Samples, clamp, clip
from codec.dsp.plane import copy_rows, sample_at
from codec.hybrid.format.block import CELL, CELL_BITS
from codec.hybrid.format.canvas import Canvas, FilterState
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_signed, code_unary
from codec.hybrid.format.filters.bands import FilterTool, band_of
from codec.hybrid.format.filters.classes import GRADES, LUMA_CLASSES, classify
from codec.hybrid.format.residual.steps import step_of
from codec.hybrid.format.sequence import Sequence, cell_index
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import TRUE_BLACK, WIENER
from codec.kernels import Int16, Span, allocate, dual, inline, inner, table, unrolled, zeros
from codec.kernels.vectors import Vector, fill, join, load, scaled, store

MOST_LUMA_FILTERS = 8
LUMA_FILTERS = contexts("LUMA_FILTERS", MOST_LUMA_FILTERS, frozen_row=2448)
SAME_FILTER = contexts("SAME_FILTER", 2, frozen_row=2456)
OTHER_FILTER = contexts("OTHER_FILTER", MOST_LUMA_FILTERS - 2, frozen_row=2458)
CHROMA_FILTERED = contexts("CHROMA_FILTERED", 2, frozen_row=2464)
WEIGHT = contexts("WEIGHT", 8, SIGNED_CONTEXTS, frozen_row=2466)

FEATURES = 16
WEIGHT_BITS = 7
"""Weights are sent in 128ths."""
MOST_WEIGHT = 63
LANE_SHIFT = 16 - WEIGHT_BITS
PAIR_COUNT = 12
_NEAR = [(1, 0), (0, 1), (1, 1), (-1, 1), (2, 0), (0, 2)]
PAIRS = table([*_NEAR, (2, 1), (-2, 1), (1, 2), (-1, 2), (3, 0), (0, 3)])
"""The taps of a 7x7 diamond: x and y of one sample of each pair. The other lies opposite."""
ALL_FEATURES = (1 << FEATURES) - 1
EVEN = ALL_FEATURES // 3
"""The mask of the features with even numbers."""
NEAREST_FEATURES = 0b1111_0000_0000_1111
"""The mask of the features that read only the eight samples around. A filter of those is
quicker."""


class Wiener(FilterState):
    classes: Span[Int16]
    """Each luma cell's class, by `cell_index`."""
    is_classified: int
    """Whether the encoder has filled those in already."""
    luma_filters: int
    choices: Span[Int16] = zeros(LUMA_CLASSES + 2)
    """The filter of each luma class, then of U and V, where 0 means none."""
    weights: Span[Int16] = zeros((MOST_LUMA_FILTERS + 2) * FEATURES * CELL)
    """Each weight in 65536ths, repeated across a cell. The odd ones are times `odd_sign`."""
    odd_sign: int
    """-1 where the odd products are rounded up, else 1."""


@dual
def _allocate(wiener: Wiener, sequence: Sequence) -> None:
    wiener.classes = allocate(np.int16, (sequence.height // CELL, sequence.cell_stride))
    wiener.odd_sign = -1 if sequence.tools & TRUE_BLACK else 1


@inline
def limit_of(canvas: Canvas) -> int:
    """The clipping value of the limited differences: a quarter of the frame's step."""
    return step_of(canvas.qp) // 4


@inline
def feature(at: Samples, stride: int, index: int, limit: int) -> Vector:
    """The sum of a pair's differences from the centre. The last four are the first, clipped."""
    pair = PAIRS + 2 * (index % PAIR_COUNT)
    offset, centre = pair[0] + pair[1] * stride, load(at, LANES)
    one, other = load(at + offset, LANES) - centre, load(at - offset, LANES) - centre
    if index < PAIR_COUNT:
        return one + other
    return min(max(one, -limit), limit) + min(max(other, -limit), limit)


@inline
def classify_row(wiener: Wiener, canvas: Canvas, y: int) -> None:
    classes = wiener.classes + cell_index(canvas.sequence, 0, y)
    classify(classes, wiener.source[0], y, step_of(canvas.qp))


@unrolled
def _products(
    at: Samples, stride: int, left: Samples, right: Samples, limit: int, features: int
) -> Vector:
    """The sum over `features` of each times its weight. `left` and `right` are two cells'."""
    result = fill(0, np.int16, LANES)
    for i in range(FEATURES):
        if features >> i & 1:
            weight = join(load(left + i * CELL, CELL), load(right + i * CELL, CELL))
            result += scaled(feature(at, stride, i, limit), weight)
    return result


@inline
def _filter_cells(
    wiener: Wiener, plane: int, area: Area, one: int, other: int, limit: int, features: int
) -> None:
    """Filter two cells side by side, each by the filter numbered."""
    source, target, weights = wiener.source[plane], wiener.target[plane], wiener.weights
    left, right = weights + one * FEATURES * CELL, weights + other * FEATURES * CELL
    at, out = sample_at(source, area.x, area.y), sample_at(target, area.x, area.y)
    stride, sign = source.stride, wiener.odd_sign
    offset = FEATURES // 2 if sign > 0 else 0
    for _ in range(area.height >> 1):
        below = at + stride
        upper = load(at, LANES) + offset
        upper += _products(at, stride, left, right, limit, features & EVEN)
        upper += sign * _products(at, stride, left, right, limit, features & ~EVEN)
        lower = load(below, LANES) + offset
        lower += _products(below, stride, left, right, limit, features & EVEN)
        lower += sign * _products(below, stride, left, right, limit, features & ~EVEN)
        store(out, clip(upper))
        store(out + target.stride, clip(lower))
        at, out = below + stride, out + 2 * target.stride


@inline
def _is_wide(wiener: Wiener, number: int) -> bool:
    """Whether a filter has any weight outside NEAREST_FEATURES."""
    weights, farther = wiener.weights + number * FEATURES * CELL, 0
    for i in range(FEATURES):
        farther |= 0 if NEAREST_FEATURES >> i & 1 else weights[i * CELL]
    return farther != 0


@inner
def _filter_strip(wiener: Wiener, canvas: Canvas, plane: int, y: int, rows: int) -> None:
    """Filter one row of cells."""
    choices, classes = wiener.choices, wiener.classes + cell_index(canvas.sequence, 0, y)
    has_classes, limit = plane == 0 and wiener.luma_filters > 1, limit_of(canvas)
    if has_classes and not wiener.is_classified:
        classify_row(wiener, canvas, y)
    one = other = choices[LUMA_CLASSES + plane - 1 if plane else 0]
    is_wide = has_classes or _is_wide(wiener, one)
    for x in range(0, wiener.source[plane].width, LANES):
        if has_classes:
            one, other = choices[classes[x >> CELL_BITS]], choices[classes[(x >> CELL_BITS) + 1]]
        area = Area(x, y, LANES, rows)
        if is_wide:
            _filter_cells(wiener, plane, area, one, other, limit, ALL_FEATURES)
        else:
            _filter_cells(wiener, plane, area, one, one, limit, NEAREST_FEATURES)


@inner
def _filter_band(wiener: Wiener, work: Worker, row: int) -> None:
    for plane in range(work.sequence.plane_count):
        start, end = band_of(work.sequence, wiener.rows_after, plane, row)
        source, target = wiener.source[plane], wiener.target[plane]
        if wiener.choices[LUMA_CLASSES + plane - 1] if plane else wiener.luma_filters:
            for y in range(start, end, CELL):
                _filter_strip(wiener, work.canvas, plane, y, min(CELL, end - y))
        else:
            copy_rows(target, source, start, end)


@inner
def _code_weights(wiener: Wiener, coder: RangeCoder, number: int) -> None:
    for i in range(FEATURES):
        lanes = wiener.weights + (number * FEATURES + i) * CELL
        sign, contexts = wiener.odd_sign if i & 1 else 1, WEIGHT + SIGNED_CONTEXTS * (i >> 1)
        weight = code_signed(coder, contexts, sign * lanes[0] >> LANE_SHIFT)
        weight = sign * clamp(weight, -MOST_WEIGHT, MOST_WEIGHT)
        store(lanes, fill(weight << LANE_SHIFT, np.int16, CELL))


@inner
def _code_filters(wiener: Wiener, work: Worker) -> None:
    """The count of luma filters, each class's choice, their weights, and then U's and V's.

    Luma's filters are numbered from 0, and chroma's from MOST_LUMA_FILTERS.
    """
    coder, choices = work.coder, wiener.choices
    count = code_unary(coder, LUMA_FILTERS, MOST_LUMA_FILTERS, wiener.luma_filters)
    wiener.luma_filters = count
    for i in range(LUMA_CLASSES):
        before = choices[i - 1] if i else 0
        if count > 1 and not code_bit(coder, SAME_FILTER + (i % GRADES == 0), choices[i] == before):
            other = code_unary(coder, OTHER_FILTER, count - 2, choices[i] - (choices[i] > before))
            choices[i] = other + (other >= before)
        else:
            choices[i] = before
    for number in range(count):
        _code_weights(wiener, coder, number)
    for plane in range(work.sequence.plane_count - 1):
        is_filtered = code_bit(coder, CHROMA_FILTERED + plane, choices[LUMA_CLASSES + plane] != 0)
        choices[LUMA_CLASSES + plane] = is_filtered * (MOST_LUMA_FILTERS + plane)
        if is_filtered:
            _code_weights(wiener, coder, MOST_LUMA_FILTERS + plane)


@inner
def _has_work(wiener: Wiener) -> int:
    return wiener.luma_filters | wiener.choices[LUMA_CLASSES] | wiener.choices[LUMA_CLASSES + 1]


# It reads three rows on, which in halved chroma are six of luma, and works in whole cells.
WIENER_FILTER = FilterTool(
    WIENER,
    CELL,
    is_in_place=False,
    new_state=lambda _: Wiener(),
    apply=_filter_band,
    code=_code_filters,
    allocate=_allocate,
    has_work=_has_work,
)
