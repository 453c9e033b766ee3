"""Source frames as the planning sees them: at half the size and less, with key frames marked."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from codec.dsp.plane import Plane
from codec.frame import Frame
from codec.motion.field import Field, Pyramid, pyramid_of, track
from codec.motion.vectors import PIXEL

THUMBNAIL_WIDTH = 200
SIDE = 8
# A cut is a frame that is this unpredictable, and this much more so than the one before.
CUT_RATIO, CUT_JUMP = 0.6, 0.3
SHORTEST_SCENE = 4


@dataclass(eq=False)
class Original:
    frame: Frame
    order: int
    small: Pyramid
    key: bool = True
    visibility: np.ndarray | None = None
    """What an error counts for in each zone, unless all count alike."""
    motion: tuple[Field, ...] = ()
    """Of the thumbnail, into the frame before, if there is one."""

    @property
    def thumbnail_scale(self) -> int:
        return min(sum(plane.width > THUMBNAIL_WIDTH for plane in self.small), len(self.small) - 1)


def _unpredictability(original: Original) -> float:
    """The error left by motion, as a share of the error left by each block's mean."""
    moved, plane = original.motion[0].errors.array, original.small[original.thumbnail_scale]
    rows, columns = moved.shape
    tiled = plane.corner(SIDE * columns, SIDE * rows).reshape(rows, SIDE, columns, SIDE)
    blocks = tiled.swapaxes(1, 2).reshape(rows, columns, -1).astype(np.float32)
    flat = np.abs(blocks - blocks.mean(-1, keepdims=True)).sum(-1) / 16
    # The constants keep blank and nearly blank blocks from having a say.
    return float(np.minimum(moved, flat + 64).sum() / (flat + 256).sum())


def originals_of(frames: Iterable[Frame], keyint: int, scene_cuts: bool) -> Iterator[Original]:
    previous, luma, last_key, last_ratio = None, None, 0, 0.0
    for order, frame in enumerate(frames):
        luma = luma or Plane.blank(frame.format.width, frame.format.height, 16)
        luma.fill(frame.planes[0], frame.format.bit_depth)
        original = Original(frame, order, pyramid_of(luma.halved()))
        if previous:
            scale = original.thumbnail_scale
            original.motion = (track(original.small[scale:], previous.small[scale:], SIDE, PIXEL),)
            ratio = _unpredictability(original)
            is_cut = scene_cuts and ratio > max(CUT_RATIO, last_ratio + CUT_JUMP)
            original.key = order - last_key >= (min(SHORTEST_SCENE, keyint) if is_cut else keyint)
            last_ratio = ratio
        if original.key:
            last_key = order
        previous = original
        yield original
