"""For low delay: finer QPs for what has stood still, since it is likely to stay.

It is the look-ahead's importance, guessed from the past. A still zone is coded well in a few
frames. Those between inherit that, and mostly skip it.
"""

import numpy as np

from codec.dsp.blocks import DEPTH, LANES
from codec.dsp.distortion import TO_TEN_BITS, wide_total
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.format.residual.steps import squared_step
from codec.kernels import Array2, kernel
from codec.kernels.vectors import fill, load, pair_products

CODED_CHANGE = 0.02
"""In squared steps. Noise that changes the half-size picture by more gets levels. Finer QPs would
code it in some frames and not in others, so that it would pulse."""
LAYER_OFFSETS = (-3.0, 0.0, 1.0)
"""What each layer adds to the QP of a zone that is wholly still."""
REFINING_OFFSET, REFINING_PERIOD = -4.0, 4
"""One in so many frames of layer 0 adds this too."""


@kernel
def _squared_changes(changes: Array2[np.float32], plane: Plane, earlier: Plane) -> None:
    """For each square of LANES samples a side, the mean squared difference in 10-bit values."""
    for row in range(changes.shape[0]):
        for column in range(changes.shape[1]):
            sums, x = fill(0, np.int32, 8), column * LANES
            for y in range(row * LANES, (row + 1) * LANES):
                change = load(sample_at(plane, x, y), LANES) - load(sample_at(earlier, x, y), LANES)
                sums += pair_products(change >> TO_TEN_BITS, change >> TO_TEN_BITS)
            changes[row, column] = wide_total(sums) / LANES**2


def _coded_change(qp: float) -> float:
    return float(CODED_CHANGE * squared_step(qp, DEPTH - TO_TEN_BITS))


def changes_since(earlier: Original, original: Original) -> np.ndarray:
    """For each zone, which is LANES samples wide in the half-size picture."""
    changes = np.empty(original.zone_shape, np.float32)
    _squared_changes(changes, original.small[0], earlier.small[0])
    return changes


def still_share(original: Original, earlier: Original) -> float:
    """The share of the zones that have changed too little to get levels."""
    return float(np.mean(changes_since(earlier, original) < _coded_change(original.aim.qp)))


class Stillness:
    """Compares each frame of layer 0 with the one before it, from a key frame on."""

    def __init__(self, key: Original) -> None:
        self.base, self.base_count = key, 0
        self.changes = np.full(key.zone_shape, 1 << 20, np.float32)

    def add(self, base: Original) -> None:
        self.changes = changes_since(self.base, base)
        self.base, self.base_count = base, self.base_count + 1

    def qp_offsets(self, layer: int, qp: float) -> np.ndarray:
        is_refining = layer == 0 and self.base_count % REFINING_PERIOD == 1
        offset = LAYER_OFFSETS[layer] + is_refining * REFINING_OFFSET
        # By so many QPs the step can shrink before the change, which may be noise, gets coded.
        room = np.maximum(3 * np.log2(_coded_change(qp) / (self.changes + 1e-9)), 0)
        return np.asarray(np.sign(offset) * np.minimum(room, abs(offset)))
