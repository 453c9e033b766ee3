"""How a loop filter is fitted to a frame: threads gather statistics, and then Python solves.

To *observe* a band is to take those statistics of the filter's input against the source.
"""

from typing import NamedTuple, Protocol

from codec.frame import VideoFormat
from codec.hybrid.encoder.search.state import Effort, Target
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.worker import Worker
from codec.hybrid.loop_filter import LoopFilter
from codec.kernels import Struct


class Workplace(NamedTuple):
    """What a fitter is set up with, beside its filter's state."""

    writer: Worker
    format: VideoFormat
    effort: Effort
    own_filter: LoopFilter | None


class Observer(Struct):
    """The base of one thread's statistics for a filter."""

    canvas: Canvas
    target: Target


class Fitter(Protocol):
    def new_observer(self) -> Observer: ...

    def fit(self, target: Target) -> None:
        """Set the filter's state."""

    def rest(self) -> None:
        """Set it to change nothing."""
