"""What the encoder remembers of the frames that can be referred to."""

from typing import NamedTuple

import numpy as np

from codec.frame import Planes
from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.format.canvas import Canvas, Picture
from codec.kernels import kernel

QP_TOLERANCE = 4
"""What was coded at a QP no more than so much higher, and has not changed, is left as it is."""


class Stored(NamedTuple):
    original: Original
    decoded: Planes
    qps: np.ndarray
    """For each zone, or of a screen for each cell, the QP that it was last searched at."""
    asked_offsets: np.ndarray | float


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

    def twin_of(self, original: Original) -> Stored | None:
        """The best coded frame that had the same source."""
        kept = (stored for picture, stored in self.stored.items() if picture.lives)
        twins = [each for each in kept if each.original.content == original.content]
        return min(twins, key=lambda each: each.qps.mean(), default=None)
