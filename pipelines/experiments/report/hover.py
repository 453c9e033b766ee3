"""The places in a plot at which the report shows values under the pointer."""

from collections.abc import Iterable
from typing import NamedTuple

from matplotlib.axes import Axes


class Spot(NamedTuple):
    """A rectangle in percent of the figure, from its top left. A marker's has no size."""

    left: float
    top: float
    width: float
    height: float
    text: str


class Hover:
    """Takes places in the units of the data, since the figure is laid out only later."""

    def __init__(self) -> None:
        self._areas: list[tuple[Axes, Axes, float, float, float | None, str]] = []

    def markers(self, axes: Axes, points: Iterable[tuple[float, float, str]]) -> None:
        self._areas += [(axes, axes, x, x, y, text) for x, y, text in points]

    def column(self, top: Axes, bottom: Axes, start: float, end: float, text: str) -> None:
        """From `start` to `end`, through axes that stand above each other."""
        self._areas.append((top, bottom, start, end, None, text))

    def spots(self) -> list[Spot]:
        spots = []
        for top, bottom, start, end, y, text in self._areas:
            to_figure = top.transData + top.figure.transFigure.inverted()
            level = top.get_ylim()[1] if y is None else y
            (left, high), (right, _) = 100 * to_figure.transform([(start, level), (end, level)])
            height = high - 100 * bottom.get_position().y0 if y is None else 0
            spots.append(Spot(left, 100 - high, right - left, height, text))
        return spots
