"""Overlap, which draws a block's first rows and columns towards its neighbours' motions."""

import numpy as np

from tests.reference.common import reached
from tests.reference.frames import SCREEN, Area

WEIGHTS = np.array([17, 11, 6, 2])


def _pieces(block):
    """Parts of the edges that have one neighbour, each with a sample of that, and with weights."""
    x, y, w, h = block.area.x, block.area.y, block.area.w, block.area.h
    if w <= 16:
        for column in range(x, x + w, 8):
            yield "top", Area(column, y, 8, 4), (column, y - 1), WEIGHTS[:, None]
    if h <= 16:
        for row in range(y, y + h, 8):
            yield "left", Area(x, row, 4, 8), (x - 1, row), WEIGHTS


def overlap(frame, block, predict):
    """Changes the frame's luma. `predict(motion, area)` has fading, but no flow."""
    for edge, piece, outside, weights in _pieces(block):
        neighbour = frame.at(*outside)
        if not (neighbour and neighbour.motion):
            reached["no overlap", neighbour.kind if neighbour else "outside"] += 1
        elif neighbour.motion == block.motion:
            reached["no overlap", "same motion"] += 1
        elif frame.kind == SCREEN:
            reached["no overlap", "screen"] += 1
        else:
            p = frame.planes[0][piece.samples]
            difference = predict(neighbour.motion, piece) - p
            p += np.clip(difference, -768, 768) * weights >> 6
            if difference.any():
                reached["overlap", (edge, block.area.w, block.area.h)] += 1
                _note_cases(frame, block, neighbour, difference)


def _note_cases(frame, block, neighbour, difference):
    cases = {
        block.kind: True,
        "limited upwards": difference.max() > 768,
        "limited downwards": difference.min() < -768,
        "fading": any(any(frame.fades.get((r, 0), ())) for r, _ in neighbour.motion),
        "after flow": frame.flows(block.motion),
        "neighbour with flow": frame.flows(neighbour.motion),
        "one hypothesis shared": set(block.motion) & set(neighbour.motion),
        "far vector": any(abs(part) > 4096 for _, vector in neighbour.motion for part in vector),
        "long taps" if frame.tools.long_interpolation else "eight taps": True,
    }
    reached.update(("overlap", case) for case, holds in cases.items() if holds)
