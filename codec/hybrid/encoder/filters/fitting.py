"""How a loop filter is fitted to a frame: threads observe its source, and then Python solves."""

from typing import Protocol

from codec.dsp.plane import Plane
from codec.hybrid.format.canvas import Canvas
from codec.kernels import Struct


class Observer(Struct):
    """What one thread's observing of a filter's source starts with."""

    canvas: Canvas
    originals: tuple[Plane, ...]


class Fitter(Protocol):
    def new_observer(self) -> Observer: ...

    def fit(self, price: float) -> None:
        """Set the filter's state. `price` is the cost of a squared 10-bit error in luma."""
