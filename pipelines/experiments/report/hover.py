"""The places in a plot at which the report shows values under the pointer."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.spatial import KDTree

_REACH = 0.14
"""Inches from a marker at which it still answers."""
_SAME_PLACE = 0.03
"""Inches within which a pointer cannot choose between markers, so each shows the others too."""
_MOST_AT_ONCE = 6
_SQUARE = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * _REACH


class Spot(NamedTuple):
    """A rectangle in percent of the figure, from its top left."""

    left: float
    top: float
    width: float
    height: float
    text: str
    outline: str = ""
    """Of a marker: the corners, for CSS, of the part that is nearer to it than to any other."""


class Hover:
    """Takes places in the units of the data, since the figure is laid out only later."""

    def __init__(self) -> None:
        self._markers: list[tuple[Axes, float, float, str]] = []
        self._columns: list[tuple[Axes, Axes, float, float, str]] = []

    def markers(self, axes: Axes, points: Iterable[tuple[float, float, str]]) -> None:
        self._markers += [(axes, *point) for point in points]

    def column(self, top: Axes, bottom: Axes, start: float, end: float, text: str) -> None:
        """From `start` to `end`, through axes that stand above each other."""
        self._columns.append((top, bottom, start, end, text))

    def spots(self, inches: np.ndarray) -> list[Spot]:
        """For a figure of that width and height."""
        spots = list(self._marker_spots(inches)) if self._markers else []
        for top, bottom, start, end, text in self._columns:
            (left, high), (right, _) = (_place(top, x, top.get_ylim()[1]) for x in (start, end))
            low = 100 - 100 * bottom.get_position().y0
            spots.append(Spot(left, high, right - left, low - high, text))
        return spots

    def _marker_spots(self, inches: np.ndarray) -> Iterator[Spot]:
        places = np.array([_place(axes, x, y) for axes, x, y, _ in self._markers])
        tree, reach = KDTree(places * inches / 100), 100 * _REACH / inches
        for own, centre in enumerate(tree.data):
            near = tree.data[tree.query_ball_point(centre, 3 * _REACH)]
            corners = 50 + 50 * _nearest_part(near - centre) / _REACH
            outline = ",".join(f"{x:.0f}% {y:.0f}%" for x, y in corners)
            alike = dict.fromkeys([own, *sorted(tree.query_ball_point(centre, _SAME_PLACE))])
            texts = [self._markers[each][-1] for each in alike]
            if len(texts) > _MOST_AT_ONCE:
                texts[_MOST_AT_ONCE - 1 :] = [f"and {len(texts) - _MOST_AT_ONCE + 1} more"]
            left, top = places[own] - reach
            yield Spot(left, top, 2 * reach[0], 2 * reach[1], "\n\n".join(texts), outline)


def _place(axes: Axes, x: float, y: float) -> tuple[float, float]:
    """In percent of the figure, from its top left."""
    left, high = 100 * (axes.transData + axes.figure.transFigure.inverted()).transform((x, y))
    return left, 100 - high


def _nearest_part(others: np.ndarray) -> np.ndarray:
    """The square around the origin, cut off halfway to each of the other points."""
    corners = _SQUARE
    for other in others:
        beyond = corners @ other - other @ other / 2
        if beyond.max() <= 0:
            continue
        kept = []
        for a, b in pairwise([*range(len(corners)), 0]):
            if beyond[a] <= 0:
                kept.append(corners[a])
            if beyond[a] * beyond[b] < 0:
                share = beyond[a] / (beyond[a] - beyond[b])
                kept.append(corners[a] + share * (corners[b] - corners[a]))
        corners = np.array(kept)
    return corners
