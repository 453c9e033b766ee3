"""Which samples the models look at.

A neighbour is written as a layer's letter and a place: `m1,-1` lies in MOVED, one to the right and
one up. Each ' after the letter goes back one plane, and 0 stands for zero. Neighbours in a plane or
a frame that does not exist are left out.
"""

import re
from typing import NamedTuple

import numpy as np

from codec.lossless.layers import PER_PLANE, Layers

LETTERS = "cmoe"  # CURRENT, MOVED, MEMORY (the older frames) and ERROR

SAMPLE_FEATURES = """
    c0,0 c-1,0 c-2,0 c-1,-1 c1,-1 m0,0 m0,-1 m-1,0 c'0,0 c''0,0 e'0,0 e''0,0 c0,-2 m0,1 m1,0
    m-1,-1 o0,0 m1,-1 c2,-1 c'-1,0 m'0,0 m''0,0 c1,-2 c-2,-1 c-1,-2 m-1,1 m1,1 o0,-1 o-1,0 o1,0 o0,1
    c''-1,0 c'1,0 c'0,1 m0,-2 m-2,0 e0,-1 m2,0 m0,2 o-1,-1 o1,-1 m'-1,0 m'0,-1 m''-1,0 m''0,-1
    c'-1,-1 c''-1,-1 c'1,-1 c''1,-1 c''1,0 c''0,1 c2,-2 c-2,-2 c0,-3 c3,-1 m2,-1 m-2,-1 o1,1 o-1,1
    m1,-2 m-1,-2 c-3,-1 e1,-1 e-1,-1 e0,0 o0,-2 o-2,0 o2,0 o0,2 m2,1 m-2,1 m1,2 m-1,2 c1,-3 c-1,-3
"""
"""The features that predict a sample, the most useful first. Each is taken less its `_parent`."""

ERROR_FEATURES = """
    e0,0; e-1,0; e-2,0; e0,-1; e-1,-1 e1,-1; e0,-2 e-2,-1 e2,-1; e0,0 e1,0 e0,1; e'0,0 e''0,0;
    e-1,-2 e1,-2 e-3,-1 e3,-1 e0,-3 e-2,-3 e2,-3 e-4,-2 e4,-2; c-1,-1 c1,-1 c0,-2; m0,0 m0,1 m1,1;
    o0,0 o1,0 o0,1 o-1,0; e'1,0 e'0,1 e'-1,0 e'0,-1 e''1,0 e''0,1; c'0,0 c'0,1; m0,-1; e-1,1 e1,1
"""
"""The features that predict an error's size. Each sums the absolute differences of its group."""

CONTEXTS = """
    c'0,0 c''0,0; c-1,0; c0,-1; c-1,-1 c1,-1 c'-1,0 c'0,-1;
    c-2,0 c0,-2 c'1,0 c'0,1;
    c2,-1 c-2,-1 c1,-2 c-1,-2 c-3,0 c0,-3;
    c-4,0 c-3,-1 c3,-1 c-2,-2 c2,-2 c-1,-3 c1,-3 c0,-4 c-4,-1 c4,-1 c-3,-3 c3,-3 c-4,-2 c-2,-4 c2,-4
"""
"""The neighbourhoods that sharp blocks hash. Each includes those before it."""


class Neighbour(NamedTuple):
    letter: str
    back: int
    x: int
    y: int


def _parent(neighbour: Neighbour) -> Neighbour | None:
    """The similar sample that a neighbour is taken less.

    Differences are less correlated than samples, so the fits converge sooner.
    """
    letter, back, x, y = neighbour
    if letter == "e":
        return None
    if letter == "o":
        return neighbour._replace(letter="m")
    if letter == "m" and (back or (x, y) == (0, -1)):
        return neighbour._replace(letter="c")
    if y == -1:
        return neighbour._replace(x=x - np.sign(x))
    return neighbour._replace(y=y - np.sign(y + 1))


class Neighbourhood(NamedTuple):
    """Turns neighbours into offsets from a sample of a plane's CURRENT layer."""

    layers: Layers
    plane: int
    """Its place among the planes of `layers`, whose last layer stays zero."""
    letters: str = LETTERS
    """The layers that there are."""

    def sample_terms(self, count: int) -> np.ndarray:
        return self._terms([[each] for each in self._parse(SAMPLE_FEATURES)[:count]])

    def error_terms(self, count: int) -> np.ndarray:
        return self._terms([self._parse(group) for group in ERROR_FEATURES.split(";")[:count]])

    def context_steps(self) -> np.ndarray:
        """The offsets of each of CONTEXTS, with a 0 after each."""
        groups = (map(self._step, self._parse(group)) for group in CONTEXTS.split(";"))
        return np.array([step for group in groups for step in (*group, 0)], np.int64)

    def _terms(self, features: list[list[Neighbour]]) -> np.ndarray:
        terms = [
            (number, self._step(each), self._step(_parent(each)))
            for number, feature in enumerate(features)
            for each in feature
        ]
        return np.array(terms, np.int64)

    def _parse(self, text: str) -> list[Neighbour]:
        return [
            Neighbour(letter, len(back), int(x), int(y))
            for letter, back, x, y in re.findall(r"([a-z])('*)(-?\d),(-?\d)", text)
            if len(back) <= self.plane and letter in self.letters
        ]

    def _step(self, neighbour: Neighbour | None) -> int:
        layers = self.layers
        if neighbour is None:
            return (len(layers.origin.array) - 1 - PER_PLANE * self.plane) * layers.area
        layer = LETTERS.index(neighbour.letter) - PER_PLANE * neighbour.back
        return layer * layers.area + neighbour.y * layers.stride + neighbour.x
