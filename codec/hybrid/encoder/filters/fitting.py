"""How a loop filter is fitted to a frame: threads observe its source, and then Python solves."""

from typing import Protocol

from codec.hybrid.encoder.search.state import Target
from codec.hybrid.format.canvas import Canvas
from codec.kernels import Struct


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
