"""Source frames as the planning sees them: scaled down, and with what it has found out."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from codec.dsp.plane import Plane
from codec.frame import Frame
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.encoder.planning.lighting import Light, light_of
from codec.hybrid.encoder.screen.detection import screen_roots
from codec.hybrid.format.fine_qp import ZONE
from codec.motion.field import Field, Pyramid, pyramid_of
from codec.steering import Aim

THUMBNAIL_WIDTH = 200
"""The most pixels across the picture in which scene cuts are looked for."""
QUICK_ROW_STEP = 61
"""Frames are first compared in one row of so many, which tells most of them apart."""


@dataclass(eq=False)
class Original:
    """A source frame. Each stage of the planning fills in some of the fields."""

    frame: Frame
    order: int
    """Its number in display order, from 0."""
    aim: Aim
    small: Pyramid
    """Luma at half the size, a quarter, and so on."""
    light: Light
    content: int
    """The order of the first frame in its run of identical frames."""
    drawn: np.ndarray | None
    """For each root, whether it is screen content rather than footage. None if no root is."""
    key: bool = True
    is_flash: bool = False
    """Whether it interrupts a scene for a moment, so that other frames should not refer to it."""
    detail: int = 0
    """The sum of its finest diagonal detail, by which anchors are found."""
    is_anchor: bool = False
    """Whether a pyramid should end here."""
    visibility: np.ndarray | None = None
    """For each zone, the weight of a squared error, around 1. None if all weigh the same."""
    motion: tuple[Field, ...] = ()
    """The thumbnail's motion into the last frame that is no flash; empty if it is identical."""

    @property
    def zone_shape(self) -> tuple[int, int]:
        """How many zones cover the picture, down and across."""
        return -(-self.frame.format.height // ZONE), -(-self.frame.format.width // ZONE)

    @property
    def is_drawn(self) -> bool:
        """Whether at least half of it is screen content."""
        return self.drawn is not None and self.drawn.mean() >= 0.5

    @property
    def drawn_zones(self) -> np.ndarray:
        assert self.drawn is not None
        rows, columns = self.zone_shape
        return self.drawn.repeat(2, 0).repeat(2, 1)[:rows, :columns]

    @property
    def thumbnail_scale(self) -> int:
        """The thumbnail's index in `small`."""
        return min(sum(plane.width > THUMBNAIL_WIDTH for plane in self.small), len(self.small) - 1)


class _Recycled(Pyramid):
    """Gives its planes back to `spares` when it is dropped, since fresh pages are slow to touch."""

    spares: list[Pyramid]

    def __del__(self) -> None:
        self.spares.append(tuple(self))


def _scaled_down(luma: Plane, spares: list[Pyramid]) -> Pyramid:
    planes = spares.pop() if spares else ()
    halves = _Recycled(pyramid_of(luma.halved(*planes[:1]), planes[1:]))
    halves.spares = spares
    return halves


def _are_equal(one: Frame, other: Frame) -> bool:
    pairs = list(zip(one.planes, other.planes, strict=True))
    some_rows = [(a[::QUICK_ROW_STEP], b[::QUICK_ROW_STEP]) for a, b in pairs]
    return all(np.array_equal(*pair) for pair in some_rows + pairs)


def originals_of(
    frames: Iterable[Frame], intake: Intake, finds_screens: bool, aim_of: Callable[[Frame], Aim]
) -> Iterator[Original]:
    spares: list[Pyramid] = []
    last: Original | None = None
    for order, frame in enumerate(frames):
        aim = aim_of(frame)
        if last and finds_screens and _are_equal(frame, last.frame):
            last = replace(last, frame=frame, order=order, aim=aim)
        else:
            luma = intake.take_luma(frame)
            drawn = screen_roots(luma) if finds_screens else None
            small = _scaled_down(luma, spares)
            last = Original(frame, order, aim, small, light_of(frame), order, drawn)
        yield replace(last)  # A copy, so that what later stages fill in is not handed on.
