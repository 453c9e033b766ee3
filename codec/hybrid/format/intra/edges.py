"""Intra prediction's reference samples: the reconstructed ones above a unit and to its left."""

import numpy as np

from codec.dsp.blocks import BLOCK_ROOM, LANES, PEAK, STRIDE, Samples
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.residual.unit import Unit
from codec.kernels import Struct, inline, inner, zeros
from codec.kernels.vectors import fill, store

EDGE_ROOM = 4 * STRIDE


class Edges(Struct):
    """Each edge starts with the corner sample at STRIDE, which leaves room to extend it back."""

    above: Samples = zeros(EDGE_ROOM)
    left: Samples = zeros(EDGE_ROOM)
    turned: Samples = zeros(BLOCK_ROOM)
    """The transposed prediction of a mode that starts from the left edge."""


@inline
def _gather(edge: Samples, source: Samples, pitch: int, known: int, length: int) -> None:
    """Copy `known` samples after the corner, and repeat the last to `length` and a few more."""
    for i in range(known):
        edge[i + 1] = source[i * pitch]
    last = fill(edge[known], np.int16, LANES)
    for i in range(known + 1, length + 4, LANES):
        store(edge + i, last)


@inner
def gather_edges(edges: Edges, plane: Plane, unit: Unit) -> None:
    """Collect the unit's edges. Samples that are not there repeat the last one that is."""
    start, stride = sample_at(plane, unit.x, unit.y), plane.stride
    above, left = edges.above + STRIDE, edges.left + STRIDE
    back = (stride if unit.y else 0) + (1 if unit.x else 0)
    above[0] = left[0] = start[-back] if back else (PEAK + 1) >> 1
    across = min(unit.width << unit.above_right, plane.width - unit.x) if unit.y else 0
    down = min(unit.height << unit.below_left, plane.height - unit.y) if unit.x else 0
    longer = max(unit.width, unit.height)
    _gather(above, start - stride, 1, across, unit.width + longer)
    _gather(left, start - 1, stride, down, unit.height + longer)
