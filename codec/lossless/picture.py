"""All that writer and reader keep from one key frame to the next."""

from collections.abc import Sequence
from itertools import pairwise
from typing import TypeVar

import numpy as np

from codec.lossless.blocks import BLOCK
from codec.lossless.effort import Effort
from codec.lossless.layers import FINE, Layers
from codec.lossless.moving import MARGIN
from codec.lossless.stripe import Stripe
from codec.video_format import Planes, VideoFormat

Item = TypeVar("Item")


class Picture:
    def __init__(self, format: VideoFormat, effort: Effort) -> None:
        self._format = format
        self._references = [Layers.blank(2, *shape, MARGIN) for shape in format.plane_shapes]
        for reference in self._references:
            reference.origin.array[:] = 1 << format.bit_depth - 1 + FINE
        rows = -(-format.height // BLOCK)
        edges = [rows * number // effort.stripes for number in range(effort.stripes + 1)]
        self.stripes = [
            Stripe(format, effort, slice(*each), self._references) for each in pairwise(edges)
        ]

    def planes(self) -> Planes:
        """The frame that was coded last."""
        planes = [np.empty(shape, self._format.dtype) for shape in self._format.plane_shapes]
        for plane, reference in zip(planes, self._references, strict=True):
            np.right_shift(reference.inside(0), FINE, out=plane, casting="unsafe")
        return green_first(planes, self._format)


def green_first(planes: Sequence[Item], format: VideoFormat) -> tuple[Item, ...]:
    """From a frame's order to that of coding, or back. Green predicts the other colours best."""
    return (planes[1], planes[0], *planes[2:]) if format.layout == "rgb" else tuple(planes)
