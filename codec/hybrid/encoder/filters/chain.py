"""The encoder's side of the loop filters.

A fitted filter cannot start before its whole source has been observed. So the frame is gone through
in passes, each of which runs some filters and ends by observing for the next, or with the output.
"""

from collections.abc import Callable, Mapping
from typing import Any

from codec.hybrid.encoder.filters.corrections import LearnedFitter, OwnFitter, infer_band
from codec.hybrid.encoder.filters.fitting import Fitter, Observer, Workplace
from codec.hybrid.encoder.filters.wiener import WienerFitter
from codec.hybrid.encoder.filters.wiener_sums import observe_band
from codec.hybrid.encoder.planning import low_delay
from codec.hybrid.format.filters.bands import FilterTool
from codec.hybrid.format.filters.chain import (
    FILTER_COUNT,
    IS_IN_PLACE,
    LOOP_FILTERS,
    apply_filter,
)
from codec.hybrid.format.filters.learned import LEARNED
from codec.hybrid.format.filters.own import OWN
from codec.hybrid.format.filters.wiener import WIENER_FILTER
from codec.hybrid.format.header import DISPOSABLE
from codec.hybrid.format.output import finish_band
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, Struct, inner, switch
from codec.kernels.crew import wait_for
from codec.kernels.intrinsics import advance

LEARNED_LAYERS, DEEP_LAYERS = 3, 2
"""The learned filter runs below this layer, by its network. Higher ones inherit most of its gain
anyway, and each would double its time."""

_FITTED: dict[FilterTool, tuple[Callable[..., Fitter], Callable[..., None] | None]] = {
    LEARNED: (LearnedFitter, infer_band),
    WIENER_FILTER: (WienerFitter, observe_band),
    OWN: (OwnFitter, None),
}
_observe = switch(_FITTED[each][1] if each in _FITTED else None for each in LOOP_FILTERS)


def fitters_for(workplace: Workplace) -> dict[int, Fitter]:
    """A fitter for each of the stream's filters that needs one, by the filter's index."""
    canvas = workplace.writer.canvas
    return {
        index: _FITTED[each][0](canvas.filters[index], workplace)
        for index, each in enumerate(LOOP_FILTERS)
        if each in _FITTED and canvas.sequence.tools & each.flag
    }


def resting_filters(layer: int, settings: Mapping[str, Any]) -> int:
    """The flags of the filters that are not worth their time in a frame of this layer."""
    is_minor = layer == (max(low_delay.LAYERS) if settings["low_delay"] else DISPOSABLE)
    rests_wiener = is_minor and settings["quick_wiener"]
    rests_learned = layer >= (DEEP_LAYERS if settings["deep_filter"] else LEARNED_LAYERS)
    return LEARNED.flag * rests_learned | WIENER_FILTER.flag * rests_wiener


class Pass(Struct):
    first: int
    end: int
    """It runs the filters from index `first` up to `end`, and then observes for filter `end`."""
    filtered: Span[int]
    """For each filter, how many rows of roots are done."""


@inner
def pass_row(work: Worker, current: Pass, observer: Observer, row: int) -> None:
    """Take one band through a pass. The last pass ends with the output."""
    for index in range(current.first, current.end):
        if IS_IN_PLACE[index]:
            wait_for(current.filtered + index, row, work.pace)
        apply_filter(work, index, row)
        wait_for(current.filtered + index, row, work.pace)
        advance(current.filtered + index, 1)
    if current.end < FILTER_COUNT:
        _observe(current.end, observer, row)
    else:
        finish_band(work, row)
