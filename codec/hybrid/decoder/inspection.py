"""A decoded frame's blocks, as the preview and the player show them."""

import numpy as np

from codec.blocks import BLOCK, BlockKind
from codec.frame import VideoFormat
from codec.hybrid.format.block import COPY, INTER, INTRA, MERGE, SKIP
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.screen.frames import NO_REPEAT
from codec.motion.vectors import PIXEL, unpacked

_SHOWN = {
    INTRA: BlockKind.INTRA,
    INTER: BlockKind.INTER,
    MERGE: BlockKind.INTER,
    SKIP: BlockKind.SKIP,
    COPY: BlockKind.INTRA,
}
_KINDS = np.array([_SHOWN.get(kind, 0) for kind in range(max(_SHOWN) + 1)])


def blocks_of(canvas: Canvas, picture: Picture, format: VideoFormat) -> np.ndarray:
    """The blocks that have been read, each with its first vector. A repeat is one that skips."""
    if canvas.repeated != NO_REPEAT:
        return np.array([(0, 0, format.width, format.height, BlockKind.SKIP, 0, 0, 0)], BLOCK)
    coded = picture.cells.array[canvas.order.array[: canvas.block_count] + picture.cells.offset]
    blocks = np.empty(len(coded), BLOCK)
    for name in ("x", "y", "bits"):
        blocks[name] = coded[name]
    blocks["width"] = np.minimum(coded["width"], format.width - coded["x"])
    blocks["height"] = np.minimum(coded["height"], format.height - coded["y"])
    blocks["kind"] = _KINDS[coded["kind"]]
    motion = np.where(coded["kind"] == COPY, 0, coded["motion"])  # A copy's vector is no motion.
    blocks["motion_x"], blocks["motion_y"] = unpacked(motion).T / PIXEL
    return blocks
