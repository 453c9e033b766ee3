"""Pictures of one size in one piece of memory, so that any neighbour is a fixed offset away."""

from typing import Self

import numpy as np

from codec.kernels import Int32, Span, Struct, inline

FINE = 4
"""Layers have so many fractional bits, for interpolated samples and predictions."""
HALF = 1 << FINE - 1
RUN = 32
"""A *run* is so many samples of a row, which are predicted with the same weights."""
REACH = 4
"""The distance of the farthest neighbour, in samples."""

# A plane's layers: its samples, the motion-compensated frame before, the likewise compensated mean
# of older frames, and the errors of prediction. An error stays until its sample is coded again.
CURRENT, MOVED, MEMORY, ERROR = range(4)
PER_PLANE = 4

Fine = Span[Int32]


class Layers(Struct):
    origin: Fine
    stride: int
    area: int
    """The offset from one layer to the next."""
    width: int
    height: int
    margin: int

    @classmethod
    def blank(cls, count: int, height: int, width: int, margin: int) -> Self:
        stride = -(-width // RUN) * RUN + 2 * max(margin, RUN // 4)
        room = np.zeros((count, height + 2 * margin, stride), np.int32)
        origin: Fine = Span(room, margin * stride + margin)
        size = {"width": width, "height": height, "margin": margin}
        return cls(origin=origin, stride=stride, area=room[0].size, **size)

    def inside(self, layers: int | slice) -> np.ndarray:
        rows, columns = (slice(self.margin, self.margin + n) for n in (self.height, self.width))
        return self.origin.array[layers, rows, columns]

    def extend(self, layers: int | slice, top: int, bottom: int) -> None:
        """Repeat the edges into the margin beside those rows, and beyond the first or last."""
        room, margin = self.origin.array[layers], self.margin
        rows = room[..., margin + top : margin + bottom, :]
        rows[..., :margin] = rows[..., margin, None]
        rows[..., margin + self.width :] = rows[..., margin + self.width - 1, None]
        if top == 0:
            room[..., :margin, :] = rows[..., :1, :]
        if bottom == self.height:
            room[..., margin + bottom :, :] = rows[..., -1:, :]


@inline
def position(layers: Layers, layer: int, x: int, y: int) -> Fine:
    return layers.origin + (layer * layers.area + y * layers.stride + x)
