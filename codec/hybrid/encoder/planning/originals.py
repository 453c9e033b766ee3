"""Source frames as the planning sees them: at half the size and less, with key frames marked."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from codec.dsp.distortion import TO_TEN_BITS
from codec.dsp.plane import Plane, sample_at
from codec.frame import Frame
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.encoder.planning.lighting import Light, is_fading, light_of
from codec.hybrid.encoder.screen.detection import screen_roots
from codec.hybrid.format.fine_qp import ZONE
from codec.kernels import kernel
from codec.kernels.vectors import convert, load_tile, total
from codec.motion.field import Field, Pyramid, block_area, pyramid_of, track
from codec.motion.vectors import PIXEL

THUMBNAIL_WIDTH = 200
SIDE = 8
# A cut is a frame that is this unpredictable, and this much more so than the one before.
CUT_RATIO, CUT_JUMP = 0.6, 0.3
SHORTEST_SCENE = 4
GLANCE = 61
"""Frames that differ mostly do so in one row of so many."""


@dataclass(eq=False)
class Original:
    frame: Frame
    order: int
    small: Pyramid
    light: Light
    content: int
    """The order of the first in its run of equal frames."""
    drawn: np.ndarray | None
    """Of a screen, whether each root is drawn rather than footage."""
    key: bool = True
    detail: int = 0
    is_anchor: bool = False
    """Whether a pyramid should end here."""
    visibility: np.ndarray | None = None
    """What an error counts for in each zone, unless all count alike."""
    motion: tuple[Field, ...] = ()
    """Of the thumbnail, into the frame before, if there is one."""

    @property
    def drawn_zones(self) -> np.ndarray:
        assert self.drawn is not None
        rows, columns = (-(-side // ZONE) for side in self.frame.planes[0].shape)
        return self.drawn.repeat(2, 0).repeat(2, 1)[:rows, :columns]

    @property
    def thumbnail_scale(self) -> int:
        return min(sum(plane.width > THUMBNAIL_WIDTH for plane in self.small), len(self.small) - 1)


@kernel
def _unpredictability(plane: Plane, motion: Field) -> float:
    """The error left by motion, as a share of the error left by each block's mean."""
    moved = flat = 0
    for index in range(motion.rows * motion.columns):
        area = block_area(motion, index)
        block = convert(load_tile(sample_at(plane, area.x, area.y), plane.stride, SIDE), np.int32)
        error = total(abs(block - total(block) // SIDE**2)) >> TO_TEN_BITS
        # The constants keep blank and nearly blank blocks from having a say.
        moved, flat = moved + min(motion.errors[index], error + 64), flat + error + 256
    return moved / flat


class _Lent(Pyramid):
    """Goes back when it is dropped, since fresh pages are slow to touch."""

    spares: list[Pyramid]

    def __del__(self) -> None:
        self.spares.append(tuple(self))


def _are_equal(one: Frame, other: Frame) -> bool:
    pairs = list(zip(one.planes, other.planes, strict=True))
    glances = [(a[::GLANCE], b[::GLANCE]) for a, b in pairs]
    return all(np.array_equal(*pair) for pair in glances + pairs)


class _Watcher:
    """Looks at each frame beside the one before."""

    def __init__(self, intake: Intake, finds_screens: bool) -> None:
        self.intake, self.finds_screens = intake, finds_screens
        self.previous: Original | None = None
        self.unpredictability = 0.0
        self.spares: list[Pyramid] = []

    def look_at(self, frame: Frame) -> tuple[Original, bool]:
        """Also says whether the scene is cut here."""
        previous, is_cut = self.previous, False
        if previous and self.finds_screens and _are_equal(frame, previous.frame):
            original = replace(previous, frame=frame, order=previous.order + 1, motion=())
        else:
            original = self._new(frame, previous.order + 1 if previous else 0)
            is_cut = previous is not None and self._follow(original, previous)
        self.previous = original
        return original, is_cut

    def _new(self, frame: Frame, order: int) -> Original:
        luma = self.intake.take_luma(frame)
        drawn = screen_roots(luma) if self.finds_screens else None
        return Original(frame, order, self._halves_of(luma), light_of(frame), order, drawn)

    def _halves_of(self, luma: Plane) -> Pyramid:
        spares = self.spares.pop() if self.spares else ()
        halves = _Lent(pyramid_of(luma.halved(*spares[:1]), spares[1:]))
        halves.spares = self.spares
        return halves

    def _follow(self, original: Original, previous: Original) -> bool:
        small, before = (each.small[original.thumbnail_scale :] for each in (original, previous))
        original.motion = (track(small, before, SIDE, PIXEL),)
        fades = is_fading(original.light, previous.light, (small[0], before[0]), *original.motion)
        original.light = original.light._replace(fading_steps=previous.light.fading_steps + fades)
        if fades:
            return False
        last = self.unpredictability
        self.unpredictability = _unpredictability(small[0], *original.motion)
        # A new page of a screen still has the letters and the frame of the last.
        is_page = original.drawn is not None and previous.drawn is not None
        return not is_page and self.unpredictability > max(CUT_RATIO, last + CUT_JUMP)


def originals_of(
    frames: Iterable[Frame], intake: Intake, keyint: int, scene_cuts: bool, finds_screens: bool
) -> Iterator[Original]:
    last_key = -keyint
    for original, is_cut in map(_Watcher(intake, finds_screens).look_at, frames):
        longest = min(SHORTEST_SCENE, keyint) if is_cut and scene_cuts else keyint
        original.key = original.order - last_key >= longest
        last_key = original.order if original.key else last_key
        yield original
