"""Dither, which keeps gentle ramps from banding in 8 bits."""

import numpy as np

from tests.reference.common import clip, reached
from tests.reference.frames import REPEAT, SCREEN

B = np.array([[0, 8, 2, 10], [12, 4, 14, 6], [3, 11, 1, 9], [15, 7, 13, 5]])
BLACKS = (0, 1024)
"""In full range and in limited range."""


def _left_out_for(frame):
    if frame.bit_depth != 8:
        return "bit depth"
    if frame.kind == REPEAT:
        return "repeated screen" if frame.shown.kind == SCREEN else None
    if frame.grain:
        return "grain" if any(frame.grain[2]) else "grain of no strength"
    return "screen" if frame.kind == SCREEN else None


def dithered(frame, luma):
    cells = luma.reshape(frame.height // 8, 8, frame.width // 8, 8)
    spans = cells.max((1, 3)) - cells.min((1, 3))
    on_ramp = (spans >= 3) & (spans <= 112)
    if reason := _left_out_for(frame):
        if on_ramp.any():
            reached["no dither", reason] += 1
        return luma
    if frame.tools.true_black:
        for number, black in enumerate(BLACKS):
            is_black = (abs(cells - black) < 32).all((1, 3))
            if (on_ramp & is_black).any():
                reached["black cell", number] += 1
            on_ramp &= ~is_black
    reached.update(("dither span", span) for span in spans.ravel().tolist())
    if on_ramp.any():
        reached["dither", (frame.kind, frame.tools.grain)] += 1
    y, x = np.indices(luma.shape)
    return np.where(on_ramp[y // 8, x // 8], clip(luma + 4 * B[y % 4, x % 4] - 30), luma)
