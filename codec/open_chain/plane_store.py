"""Planes and scratch memory that a stream uses again, since fresh memory is slow to touch."""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

from codec.dsp.plane import Plane
from codec.motion.field import Pyramid, pyramid_of

Kept = TypeVar("Kept")


class PlaneStore:
    def __init__(self) -> None:
        self._held: dict[object, tuple[np.ndarray, Plane]] = {}
        self._pyramids: dict[Plane, Pyramid] = {}
        self._kept: dict[object, Any] = {}

    def holding(self, name: object, samples: np.ndarray, bit_depth: int) -> Plane:
        """The plane called `name`, filled with `samples` unless they are in it already."""
        before, plane = self._held.get(name, (None, None))
        if plane is None or (plane.height, plane.width) != samples.shape:
            self._pyramids.clear()
            plane = Plane.of(samples, bit_depth)
        elif before is not samples:
            plane.fill(samples, bit_depth)
        self._held[name] = samples, plane
        return plane

    def pyramid_of(self, plane: Plane) -> Pyramid:
        self._pyramids[plane] = pyramid = pyramid_of(plane, self._pyramids.get(plane, ())[1:])
        return pyramid

    def kept(self, name: object, make: Callable[[], Kept]) -> Kept:
        if name not in self._kept:
            self._kept[name] = make()
        found: Kept = self._kept[name]
        return found
