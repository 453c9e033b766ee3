"""Scene cuts and fades, and the key frames that follow from them."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from codec.dsp.distortion import TO_TEN_BITS
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.encoder.planning.lighting import is_fading
from codec.hybrid.encoder.planning.originals import Original
from codec.kernels import kernel
from codec.kernels.vectors import convert, load_tile, total
from codec.motion.field import Field, block_area, track
from codec.motion.vectors import PIXEL

SIDE = 8
"""Of the thumbnail's blocks, in samples."""
CUT_RATIO, CUT_JUMP = 0.6, 0.3
"""A cut's unpredictability is above the first, and by the second above the frame's before it."""
SHORTEST_SCENE = 4
"""Frames from a key frame until a cut may make the next."""


@kernel
def _unpredictability(plane: Plane, motion: Field) -> float:
    """The error left by motion, as a share of the error left by each block's mean: 0 to 1."""
    moved = flat = 0
    for index in range(motion.rows * motion.columns):
        area = block_area(motion, index)
        block = convert(load_tile(sample_at(plane, area.x, area.y), plane.stride, SIDE), np.int32)
        error = total(abs(block - total(block) // SIDE**2)) >> TO_TEN_BITS
        # The constants keep blank and nearly blank blocks from having a say.
        moved, flat = moved + min(motion.errors[index], error + 64), flat + error + 256
    return moved / flat


class _Change:
    """How a frame differs from an earlier one."""

    def __init__(self, original: Original, earlier: Original) -> None:
        small, before = (each.small[original.thumbnail_scale :] for each in (original, earlier))
        self.motion = track(small, before, SIDE, PIXEL)
        self.fades = is_fading(original.light, earlier.light, (small[0], before[0]), self.motion)
        self.unpredictability = _unpredictability(small[0], self.motion)
        # A new page of a screen still has the letters and the window of the last.
        self.is_on_screen = original.drawn is not None and earlier.drawn is not None

    def is_cut(self, usual: float) -> bool:
        """`usual` is the unpredictability of the frame before."""
        is_explained = self.fades or self.is_on_screen
        return not is_explained and self.unpredictability > max(CUT_RATIO, usual + CUT_JUMP)


def _cuts(originals: Iterator[Original], last: Original) -> Iterator[tuple[Original, bool]]:
    """Each frame after `last`, and whether the scene is cut there."""
    usual = 0.0
    for original in originals:
        is_cut, light = False, last.light
        if original.content != last.content:
            change = _Change(original, last)
            light = original.light._replace(fading_steps=light.fading_steps + change.fades)
            original.motion, is_cut = (change.motion,), change.is_cut(usual)
            usual = usual if change.fades else change.unpredictability
        original.light, last = light, original
        yield original, is_cut


def with_key_frames(
    originals: Iterable[Original], settings: Mapping[str, Any]
) -> Iterator[Original]:
    """Set `key`, `motion` and the count of fading steps."""
    originals = iter(originals)
    if (first := next(originals, None)) is None:
        return
    scene, last_key = _cuts(originals, first), first.order
    keyint, scene_cuts = settings["keyint"], settings["scene_cuts"]
    yield first
    del first
    for original, is_cut in scene:
        longest = min(SHORTEST_SCENE, keyint) if is_cut and scene_cuts else keyint
        original.key = original.order - last_key >= longest or original.frame.steering.key
        if original.key:
            last_key = original.order
        yield original
