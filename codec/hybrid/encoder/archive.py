"""What the encoder remembers of the frames that can be referred to."""

from typing import NamedTuple

import numpy as np

from codec.frame import Planes
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.pyramids import Plan
from codec.hybrid.format.block import CELL
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.fine_qp import ZONE
from codec.kernels import kernel

QP_TOLERANCE = 4
"""An unchanged area is coded again only if its QP was more than this above the one now wanted."""
STAGGERED_TOLERANCES = (3, 8)
"""The same under rate control, for a screen's first and last root. As the QP falls, the screen is
then refined root by root, and not in one frame that is far larger than the others."""


def tolerances(original: Original) -> np.ndarray:
    """For each root of a screen."""
    assert original.drawn is not None
    ends = STAGGERED_TOLERANCES if original.aim.bitrate else (QP_TOLERANCE, QP_TOLERANCE)
    return np.linspace(*ends, original.drawn.size).reshape(original.drawn.shape)


class Stored(NamedTuple):
    original: Original
    decoded: Planes
    qps: np.ndarray
    """For each zone, or of a screen for each cell, the QP that it was last searched at."""
    asked_offsets: np.ndarray | float

    def will_do_for(self, plan: Plan, zone_qps: np.ndarray) -> bool:
        """Whether it is good enough to be shown again, in place of a frame of the same source."""
        if np.any(plan.asked_offsets != self.asked_offsets):
            return False
        if plan.original.drawn is None or not plan.original.aim.bitrate:
            return bool(self.qps.mean() <= zone_qps.mean() + QP_TOLERANCE)
        limits = zone_qps + tolerances(plan.original).repeat(2, 0).repeat(2, 1)
        corners = self.qps[:: ZONE // CELL, :: ZONE // CELL]
        return bool((corners <= limits[: corners.shape[0], : corners.shape[1]]).all())


@kernel
def _order_of(canvas: Canvas, reference: int) -> int:
    return canvas.references[reference].order


class Archive:
    def __init__(self) -> None:
        self.stored: dict[Picture, Stored] = {}

    def add(self, canvas: Canvas, stored: Stored) -> None:
        if canvas.is_kept:
            self.stored[canvas.picture] = stored

    def references(self, canvas: Canvas) -> list[Stored]:
        kept = {each.order: stored for each, stored in self.stored.items() if each.lives}
        return [kept[_order_of(canvas, index)] for index in range(canvas.reference_count)]

    def twins_of(self, original: Original) -> list[Stored]:
        """The coded frames that had the same source, the best first."""
        kept = (stored for picture, stored in self.stored.items() if picture.lives)
        twins = [each for each in kept if each.original.content == original.content]
        return sorted(twins, key=lambda each: each.qps.mean())
