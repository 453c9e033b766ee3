"""How a loop filter is fitted to a frame: threads observe its source, and then Python solves."""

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
    """What one thread's observing of a filter's source starts with."""

    canvas: Canvas
    target: Target


class Fitter(Protocol):
    def new_observer(self) -> Observer: ...

    def fit(self, target: Target) -> None:
        """Set the filter's state."""

    def rest(self) -> None:
        """Set it to change nothing."""
