"""What the preview gives up to keep its pace: first the hybrid's effort, then the size."""

from dataclasses import replace
from typing import NamedTuple

import av
import numpy as np
from av.video.reformatter import VideoReformatter

from codec.chain import Chain
from codec.frame import Frame, VideoFormat

HURRIED_COST = 0.65
"""About how long the hybrid takes for a frame in a hurry."""
SCALES = (3 / 4, 1 / 2, 3 / 8, 1 / 4, 1 / 6)
COST_POWER = 1.5
"""Time falls more slowly than the area, since a smaller picture has more detail in each block."""
SHORTEST_SIDE = 64


class Rung(NamedTuple):
    is_hurried: bool
    scale: float
    cost: float

    def shrunk(self, format: VideoFormat) -> VideoFormat:
        if self.scale == 1:
            return format
        width, height = (2 * round(side * self.scale / 2) for side in (format.width, format.height))
        return replace(format, width=width, height=height)


def ladder(chain: Chain, format: VideoFormat, may_ease: bool, may_shrink: bool) -> list[Rung]:
    """From the chain and size as they are, down to the cheapest."""
    rungs = [Rung(False, 1, 1.0)]
    if may_ease and chain.coder.name == "hybrid":
        rungs.append(Rung(True, 1, HURRIED_COST))
    is_hurried, _, cost = rungs[-1]
    return rungs + [
        Rung(is_hurried, scale, cost * scale**COST_POWER)
        for scale in SCALES
        if may_shrink and scale * min(format.width, format.height) >= SHORTEST_SIDE
    ]


class Shrinker:
    def __init__(self) -> None:
        # Each keeps the filters for its last size.
        self._luma, self._chroma = VideoReformatter(), VideoReformatter()

    def __call__(self, frame: Frame, format: VideoFormat) -> Frame:
        if format == frame.format:
            return frame
        pixels = "gray" if format.bit_depth == 8 else "gray16le"
        planes: list[np.ndarray] = []
        for plane, (height, width) in zip(frame.planes, format.plane_shapes, strict=True):
            scaler = self._chroma if planes else self._luma
            whole = av.VideoFrame.from_ndarray(plane, pixels)
            small = scaler.reformat(whole, width, height, interpolation="AREA", threads=1)
            planes.append(small.to_ndarray().clip(max=format.peak))
        return replace(frame, planes=tuple(planes), format=format)
