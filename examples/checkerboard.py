"""A quantizer of your own: the checkerboard lattice D16, whole numbers with an even sum.

E16 is this lattice together with a shifted copy. To see what the difference is worth:

    lqv rd examples/checkerboard.toml --out results
"""

from dataclasses import dataclass

import numpy as np

import codec


@codec.register
@dataclass(frozen=True)
class Checkerboard(codec.Quantizer):
    name = "checkerboard"
    scale: float = codec.option(1.0, "Spacing of the lattice, in steps", within=(0.25, 4))

    def quantize(self, vectors: np.ndarray, step: float) -> np.ndarray:
        exact = vectors / (step * self.scale)
        points = np.rint(exact)
        # Where the sum is odd, the coordinate that was rounded furthest goes the other way.
        odd = np.flatnonzero(points.sum(axis=1) % 2)
        error = exact[odd] - points[odd]
        worst = np.abs(error).argmax(axis=1)
        points[odd, worst] += np.where(error[np.arange(len(odd)), worst] < 0, -1, 1)
        # The others fix the last coordinate's parity, so half of it says enough.
        points[:, -1] //= 2
        return points

    def reconstruct(self, symbols: np.ndarray, step: float) -> np.ndarray:
        points = symbols.copy()
        points[:, -1] = 2 * symbols[:, -1] + symbols[:, :-1].sum(axis=1) % 2
        return points * (step * self.scale)
