"""How much grain the coded frames have lost, judged where they are flat."""

import numpy as np

from codec.dsp.blocks import DEPTH
from codec.dsp.plane import Plane
from codec.frame import Frame
from codec.hybrid.format.block import CELL
from codec.hybrid.format.canvas import Grain
from codec.hybrid.format.grain import (
    GRAIN_UNIT,
    KNOT_BITS,
    KNOTS,
    MOST_GRAIN,
    SEED_BITS,
    SMOOTHINGS,
)

MEMORY = 0.8
"""The share of the sums that is kept from one frame to the next."""
FLATTEST, FLAT_RATIO, FLAT_FLOOR = 10, 3, 1 << 2 * (DEPTH - 8)
"""A flat cell varies at most so many times as much as the frame's flattest percent, plus a level.
What other cells lose is texture."""
LEAST_CELLS = 8
"""The fewest flat 8x8 cells of one brightness from which its grain is estimated."""
CELLS_APART = 2
"""Only one row of cells in so many is looked at."""
CORRELATIONS = np.array([2 * outer * own / (2 * outer**2 + own**2) for outer, own in SMOOTHINGS])
"""The correlation between neighbouring samples of synthetic grain, for each coarseness."""


def _cells(samples: np.ndarray) -> np.ndarray:
    rows, columns = samples.shape[0] // CELL, samples.shape[1] // CELL
    tiled = samples[: rows * CELL, : columns * CELL].reshape(rows, CELL, columns, CELL)
    return tiled[::CELLS_APART].swapaxes(1, 2).reshape(-1, CELL, CELL).astype(np.float32)


class Graininess:
    def __init__(self) -> None:
        self.sums = np.zeros((KNOTS, 3))
        """For each knot: lost energy, its correlation, and the frames counted."""

    def forget(self) -> None:
        self.sums.fill(0)

    def add(self, source: Frame, decoded: Plane) -> None:
        wanted = _cells(source.planes[0]) * (1 << DEPTH - source.format.bit_depth)
        found = _cells(decoded.corner(source.format.width, source.format.height))
        if not len(found):
            return
        knots, detail = np.rint(found.mean((1, 2)) / (1 << KNOT_BITS)), found.var((1, 2))
        is_flat = detail <= FLAT_RATIO * np.percentile(detail, FLATTEST) + FLAT_FLOOR
        self.sums *= MEMORY
        for knot in range(KNOTS):
            flat = np.flatnonzero((knots == knot) & is_flat)
            if len(flat) >= LEAST_CELLS:
                lost = wanted[flat] - found[flat]
                lost -= lost.mean((1, 2), keepdims=True)
                energy = np.median(lost.var((1, 2)))
                likeness = (lost[..., 1:] * lost[..., :-1]).mean() / (lost.var() + 1)
                self.sums[knot] += energy, energy * likeness, 1

    def describe(self, grain: Grain, order: int) -> None:
        energies, likenesses, counts = self.sums.T
        grain.seed = order % (1 << SEED_BITS)
        grain.strengths.array.fill(0)
        if known := np.flatnonzero(counts).tolist():
            levels = np.sqrt(energies[known] / counts[known]) * GRAIN_UNIT / (1 << DEPTH - 8)
            grain.strengths.array[:] = np.interp(range(KNOTS), known, levels).clip(0, MOST_GRAIN)
            correlation = likenesses.sum() / (energies.sum() + 1)
            grain.coarseness = int(np.abs(CORRELATIONS - correlation).argmin())
