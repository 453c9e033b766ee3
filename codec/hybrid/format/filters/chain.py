"""The loop filters in their order, each so many rows behind the one before."""

import numpy as np

from codec.bits.range_coder import bits_used
from codec.dsp.plane import copy_rows, extend_rows
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.elements import IN_FRAME, traced
from codec.hybrid.format.filters.bands import band_of, check_lags
from codec.hybrid.format.filters.deblocking import DEBLOCKING_FILTER
from codec.hybrid.format.filters.learned import FROZEN_LAG, LEARNED
from codec.hybrid.format.filters.own import OWN
from codec.hybrid.format.filters.wiener import WIENER_FILTER
from codec.hybrid.format.sequence import size_planes, uses
from codec.hybrid.format.worker import MODE_BITS, Worker
from codec.kernels import dual, inline, inner, switch, table

LOOP_FILTERS = (DEBLOCKING_FILTER, LEARNED, WIENER_FILTER, OWN)
"""The first must work in place, since nothing has padded its source. A user's stays the last."""
check_lags(LOOP_FILTERS, {LEARNED: FROZEN_LAG})
OWN_INDEX = LOOP_FILTERS.index(OWN)

FILTER_MARGIN = 32
"""The padding of the planes between two filters, which no motion vector reaches into."""
FILTER_COUNT = len(LOOP_FILTERS)
ROWS_BEHIND = sum(each.rows for each in LOOP_FILTERS)
# One entry more, for what follows the last filter.
_FLAGS = table([*(each.flag for each in LOOP_FILTERS), 0], np.int64)
IS_IN_PLACE = table([*(each.is_in_place for each in LOOP_FILTERS), True])
_apply = switch(each.apply for each in LOOP_FILTERS)
_code = switch(each.code for each in LOOP_FILTERS)
_allocate = switch(each.allocate for each in LOOP_FILTERS)
_has_work = switch(each.has_work for each in LOOP_FILTERS)
_COPYING_FLAGS = tuple(0 if each.is_in_place else each.flag for each in LOOP_FILTERS)


def add_filters(canvas: Canvas) -> None:
    canvas.filters, behind = tuple(each.new_state(canvas.sequence) for each in LOOP_FILTERS), 0
    for state, each in zip(canvas.filters, LOOP_FILTERS, strict=True):
        state.update(rows_before=behind, rows_after=behind + each.rows)
        behind += each.rows


@dual
def allocate_filters(canvas: Canvas) -> None:
    for index in range(FILTER_COUNT):
        _allocate(index, canvas.filters[index], canvas.sequence)
        if canvas.sequence.tools & _COPYING_FLAGS[index]:
            size_planes(canvas.filters[index].source, canvas.sequence, FILTER_MARGIN, FILTER_MARGIN)


@inner
def rest_idle_filters(canvas: Canvas) -> None:
    """Set `canvas.resting`, once the frame's settings for the filters have been read."""
    canvas.resting = 0
    for index in range(FILTER_COUNT):
        copies = uses(canvas.sequence, _COPYING_FLAGS[index])
        if copies and not _has_work(index, canvas.filters[index]):
            canvas.resting |= _FLAGS[index]


@dual
def connect_filters(canvas: Canvas) -> None:
    """Each filter that runs writes into the next one's source, and the last into the picture."""
    planes = canvas.picture.planes
    for index in range(FILTER_COUNT - 1, -1, -1):
        state = canvas.filters[index]
        state.target = planes
        if not _COPYING_FLAGS[index]:
            state.source = planes
        elif canvas.sequence.tools & ~canvas.resting & _COPYING_FLAGS[index]:
            planes = state.source
    canvas.planes = planes


@inline
def runs_filter(canvas: Canvas, index: int) -> bool:
    return uses(canvas.sequence, _FLAGS[index] & ~canvas.resting)


@inner
def code_filters(work: Worker) -> None:
    """The settings of all the stream's loop filters, which follow the frame's last root."""
    before = bits_used(work.coder)
    traced(work.coder, IN_FRAME, 0)
    for index in range(FILTER_COUNT):
        if uses(work.sequence, _FLAGS[index]):
            _code(index, work.canvas.filters[index], work)
    work.spent[MODE_BITS] += bits_used(work.coder) - before


@inner
def _log_band(canvas: Canvas, index: int, row: int) -> None:
    """A resting filter's target has what the one before it made, so it can be logged as well."""
    state = canvas.filters[index]
    for plane in range(canvas.sequence.plane_count):
        start, end = band_of(canvas.sequence, state.rows_after, plane, row)
        copy_rows(canvas.log.filtered[3 * index + plane], state.target[plane], start, end)


@inner
def apply_filter(work: Worker, index: int, row: int) -> None:
    """Filter a band, and repeat its edges if the next filter reads past them."""
    canvas = work.canvas
    if runs_filter(canvas, index):
        _apply(index, canvas.filters[index], work, row)
    if canvas.is_logged:
        _log_band(canvas, index, row)
    if runs_filter(canvas, index + 1) and not IS_IN_PLACE[index + 1]:
        following = canvas.filters[index + 1]
        for plane in range(canvas.sequence.plane_count):
            start, end = band_of(canvas.sequence, following.rows_before, plane, row)
            samples = following.source[plane]
            extend_rows(samples, start, end, samples.width, samples.height)
