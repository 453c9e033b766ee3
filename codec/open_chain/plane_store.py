"""Planes with margins that a stream uses again, since fresh memory is slow to touch."""

import numpy as np

from codec.dsp.plane import Plane


class PlaneStore:
    def __init__(self) -> None:
        self._held: dict[object, tuple[np.ndarray, Plane]] = {}

    def holding(self, name: object, samples: np.ndarray, bit_depth: int) -> Plane:
        """The plane called `name`, filled with `samples` unless they are in it already."""
        before, plane = self._held.get(name, (None, None))
        if plane is None or (plane.height, plane.width) != samples.shape:
            plane = Plane.of(samples, bit_depth)
        elif before is not samples:
            plane.fill(samples, bit_depth)
        self._held[name] = samples, plane
        return plane
