"""Scene cuts, flashes and fades, and the key frames that follow from them."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from itertools import islice
from typing import Any

import numpy as np

from codec.dsp.blocks import DEPTH
from codec.dsp.distortion import TO_TEN_BITS
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.encoder.planning.lighting import is_fading
from codec.hybrid.encoder.planning.originals import Original
from codec.kernels import kernel
from codec.kernels.vectors import convert, load_tile, total
from codec.motion.field import Field, block_area, track
from codec.motion.vectors import PIXEL

SIDE = 8
"""The side of the thumbnail's blocks, in samples."""
CUT_RATIO, CUT_JUMP = 0.6, 0.3
"""A cut's unpredictability is above the first, and by the second above the frame's before it."""
SHORTEST_SCENE = 4
"""Frames from a key frame until a cut may make the next."""
LEVEL = 1 << DEPTH - 8
"""One level of an 8-bit sample."""
LONGEST_FLASH, FLASH_JUMP = 5, 6 * LEVEL
"""The most frames of a flash, and the least change of mean luma that is looked into as one."""
LONGEST_GUESSED_FLASH, GUESSED_FLASH_JUMP = 2, 24 * LEVEL
"""The same with low delay, where a flash must be told before it is over."""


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


def thumbnail_motion(original: Original, earlier: Original) -> Field:
    small, before = (each.small[original.thumbnail_scale :] for each in (original, earlier))
    return track(small, before, SIDE, PIXEL)


def unpredictability(original: Original, earlier: Original) -> float:
    """From 0 where motion explains the whole thumbnail, to 1 where it explains nothing."""
    thumbnail = original.small[original.thumbnail_scale]
    return _unpredictability(thumbnail, thumbnail_motion(original, earlier))


class _Change:
    """How a frame differs from an earlier one."""

    def __init__(self, original: Original, earlier: Original) -> None:
        small, before = (each.small[original.thumbnail_scale] for each in (original, earlier))
        self.motion = thumbnail_motion(original, earlier)
        self.fades = is_fading(original.light, earlier.light, (small, before), self.motion)
        self.unpredictability = _unpredictability(small, self.motion)
        self.brightening = float(original.light.means[0] - earlier.light.means[0])
        # A new page of a screen still has the letters and the window of the last.
        self.is_on_screen = original.drawn is not None and earlier.drawn is not None

    def is_cut(self, usual: float) -> bool:
        """`usual` is the unpredictability of the frame before."""
        is_explained = self.fades or self.is_on_screen
        return not is_explained and self.unpredictability > max(CUT_RATIO, usual + CUT_JUMP)


class _Scene:
    """Compares each frame with the last one that was no flash."""

    def __init__(self, originals: Iterator[Original], first: Original, low_delay: bool) -> None:
        self.originals, self.last, self.low_delay = originals, first, low_delay
        self.ahead: deque[Original] = deque()
        """Frames that were taken early, to see whether the scene comes back."""
        self.usual = 0.0
        self.is_fading = False

    def __iter__(self) -> Iterator[tuple[Original, bool]]:
        """Each frame after the first, and whether the scene is cut there."""
        while original := (self.ahead.popleft() if self.ahead else next(self.originals, None)):
            yield original, self._follow(original)

    def _follow(self, original: Original) -> bool:
        if original.content == self.last.content:
            original.light, self.last = self.last.light, original
            return False
        change = _Change(original, self.last)
        steps = self.last.light.fading_steps + change.fades
        original.motion = (change.motion,)
        original.light = original.light._replace(fading_steps=steps)
        if not (original.is_flash or change.is_on_screen):
            look = self._looks_like_a_flash if self.low_delay else self._comes_back
            original.is_flash = look(original, change)
        if original.is_flash:
            return False
        is_cut, self.last, self.is_fading = change.is_cut(self.usual), original, change.fades
        if not change.fades:
            self.usual = change.unpredictability
        return is_cut

    def _comes_back(self, original: Original, change: _Change) -> bool:
        """Whether the scene resumes within a few frames. Those between are marked as flashes."""
        jump, is_cut = abs(change.brightening), change.is_cut(self.usual)
        if jump < FLASH_JUMP and not is_cut:
            return False
        self.ahead.extend(islice(self.originals, LONGEST_FLASH - len(self.ahead)))
        for count, later in enumerate(self.ahead):
            if abs(later.light.means[0] - self.last.light.means[0]) > max(jump / 3, LEVEL):
                continue
            # Stricter than a cut, since a false flash would lose a real cut its key frame.
            if _Change(later, self.last).unpredictability < max(CUT_RATIO, self.usual):
                for between in islice(self.ahead, count):
                    between.is_flash = True
                return True
        return False

    def _looks_like_a_flash(self, original: Original, change: _Change) -> bool:
        """Whether it is suddenly much brighter, and either the same picture or nearly blank."""
        is_brief = original.order - self.last.order <= LONGEST_GUESSED_FLASH
        if change.brightening < GUESSED_FLASH_JUMP or self.is_fading or not is_brief:
            return False
        now, before = (_centred(each.small[-1]) for each in (original, self.last))
        if before.std() < 2 * LEVEL:  # A scene that begins after black is no flash.
            return False
        is_alike = (now * before).mean() > now.std() * before.std() / 2
        return bool(is_alike or now.std() < before.std() / 4)


def _centred(plane: Plane) -> np.ndarray:
    samples = plane.corner(plane.width, plane.height)
    return np.asarray(samples - samples.mean())


def with_key_frames(
    originals: Iterable[Original], settings: Mapping[str, Any]
) -> Iterator[Original]:
    """Set `key`, `is_flash`, `motion` and the count of fading steps."""
    originals = iter(originals)
    if (first := next(originals, None)) is None:
        return
    scene, last_key = _Scene(originals, first, settings["low_delay"]), first.order
    keyint, scene_cuts = settings["keyint"], settings["scene_cuts"]
    yield first
    del first
    for original, is_cut in scene:
        longest = min(SHORTEST_SCENE, keyint) if is_cut and scene_cuts else keyint
        original.key = original.order - last_key >= longest or original.frame.steering.key
        if original.key:
            last_key, scene.last = original.order, original
        yield original
