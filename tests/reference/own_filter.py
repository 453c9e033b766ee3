"""A user's loop filter, with its syntax."""

import zlib

import numpy as np

from tests.reference.common import clip, reached
from tests.reference.frames import Area, C
from tests.reference.learned import read_tiles


def _changes(frame, format, plug_in):
    """`plug_in` takes the shown samples of each plane, and returns a list: luma, or all planes."""
    unit = 1 << 14 - format.bit_depth
    shown = [
        plane[: (format.height + sy) >> sy, : (format.width + sx) >> sx]
        for plane, (sx, sy) in zip(frame.planes, frame.shifts, strict=True)
    ]
    changes = [np.zeros_like(plane) for plane in frame.planes]
    for n, v in enumerate(plug_in([s / unit for s in shown])):
        exact = v * unit - shown[n]
        changes[n][: v.shape[0], : v.shape[1]] = np.clip(np.rint(exact), -4095, 4095)
        cases = {"tie": exact % 1 == 0.5, "least": exact < -4096, "most": exact > 4096}
        reached.update(("own change", case) for case, where in cases.items() if where.any())
    return changes


def apply_own_filter(frame, format, plug_in):
    """Its fields are the frame's last, so they can wait until the other filters have run."""
    strengths = [frame.coder.unary(C.OWN_STRENGTH[n], 7) for n in range(len(frame.planes))]
    reached.update(("own strength", strength) for strength in strengths)
    reached["own filter is called", any(strengths)] += 1
    if not any(strengths):
        return
    roots = [
        Area(x, y, 64, 64) for y in range(0, frame.height, 64) for x in range(0, frame.width, 64)
    ]
    tiles = read_tiles(frame, roots, C.OWN_TILE_FILTERED, "own tile")
    changes = _changes(frame, format, plug_in)
    data = b"".join(change.astype("<i2").tobytes() for change in changes)
    frame.coder.check(16, zlib.crc32(data) & 0xFFFF)
    for n, (plane, change) in enumerate(zip(frame.planes, changes, strict=True)):
        for tile in tiles:
            at = tile.shrunk(*frame.shifts[n]).samples
            corrected = clip(plane[at] + ((change[at] * strengths[n] + 2) >> 2))
            if (corrected != plane[at]).any():
                reached["own plane", n] += 1
            plane[at] = corrected
