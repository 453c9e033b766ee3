"""A decoded frame's blocks, as the preview and the player show them."""

import numpy as np

from codec.blocks import BLOCK, BlockKind
from codec.frame import VideoFormat
from codec.hybrid.format.block import COPY, INTER, INTRA, MERGE, SKIP
from codec.hybrid.format.canvas import Picture
from codec.hybrid.format.screen.frames import NO_REPEAT
from codec.hybrid.format.worker import Worker
from codec.motion.vectors import PIXEL, unpacked

_SHOWN = {
    INTRA: BlockKind.INTRA,
    INTER: BlockKind.INTER,
    MERGE: BlockKind.INTER,
    SKIP: BlockKind.SKIP,
    COPY: BlockKind.INTRA,
}
_KINDS = np.array([_SHOWN.get(kind, 0) for kind in range(max(_SHOWN) + 1)])


def blocks_of(work: Worker, picture: Picture, format: VideoFormat) -> np.ndarray:
    """The blocks that have been read, each with its first vector. A repeat is one skipped block."""
    if work.canvas.repeated != NO_REPEAT:
        return np.array([(0, 0, format.width, format.height, BlockKind.SKIP, 0, 0, 0)], BLOCK)
    first_cells = work.backlog.first_cells.array[: work.backlog.block_count]
    coded = picture.cells.array[first_cells + picture.cells.offset]
    blocks = np.empty(len(coded), BLOCK)
    for name in ("x", "y", "bits"):
        blocks[name] = coded[name]
    blocks["width"] = np.minimum(coded["width"], format.width - coded["x"])
    blocks["height"] = np.minimum(coded["height"], format.height - coded["y"])
    blocks["kind"] = _KINDS[coded["kind"]]
    motion = np.where(coded["kind"] == COPY, 0, coded["motion"])  # A copy's vector is no motion.
    blocks["motion_x"], blocks["motion_y"] = unpacked(motion).T / PIXEL
    return blocks
