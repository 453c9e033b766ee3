"""The order in which frames are coded, and the plan for each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.format.header import DISPOSABLE
from codec.motion.field import Field

UNREFERENCED_QP_OFFSET = 5
"""`qp` is that of a typical block; a block that nothing inherits from is this much higher."""


@dataclass(eq=False)
class Plan:
    """How one frame is to be coded."""

    original: Original
    layer: int
    """Its temporal layer: 0 for key and P frames, up to DISPOSABLE."""
    references: tuple[Original, ...] = ()
    """The nearest earlier one, and the nearest later one if there is one."""
    motion: tuple[Field, ...] = ()
    """Into each of the references."""
    motion_shift: int = 1
    """How many times the pictures were halved to find `motion`."""
    importance: dict[float, np.ndarray] = field(default_factory=dict)
    """For one or more rising base QPs: each zone's QP offset for what others inherit from it."""
    asked_offsets: np.ndarray | float = 0.0
    """The QP offset that the frame itself asks for, as one number or one for each zone."""
    errors: np.ndarray = field(init=False)
    """In a pyramid: each zone's mean squared prediction error, in 8-bit levels at half size."""
    speck_heights: np.ndarray = field(init=False)
    """In a pyramid: how far something that only this frame has stands out in each zone."""
    speckiness: float = 0.0
    """From 0 to 1: how much rain, snow or the like its pyramid has."""
    neighbours: Sequence[Original] = ()
    """The frames around it, for denoising."""

    def importance_at(self, qp: float) -> np.ndarray:
        """Interpolated between the base QPs that it is known for."""
        qps, maps = list(self.importance), list(self.importance.values())
        if len(maps) == 1:
            return maps[0]
        index, share = divmod(float(np.interp(qp, qps, range(len(qps)))), 1)
        lower = maps[int(index)]
        return lower + share * (maps[int(index) + 1] - lower) if share else lower

    def zone_qps_at(self, qps: Iterable[float]) -> np.ndarray:
        """For each base QP, each zone's QP, neither rounded nor kept within the format's range."""
        bases, visibility = np.array(qps, float), self.original.visibility
        offsets = np.array([self.importance_at(qp) for qp in bases])
        if visibility is not None:
            offsets = offsets - 3 * np.log2(visibility)
        return np.asarray(
            bases[:, None, None] + UNREFERENCED_QP_OFFSET + offsets + self.asked_offsets
        )


Group = list[Plan]
"""Frames that are coded together, in coding order: a key frame, a pyramid, or one of low delay."""


def _between(originals: list[Original], layer: int) -> Iterator[Plan]:
    """The B frames between the first and the last, by halving. Flashes come last."""
    if len(originals) > 2:
        inner = range(1, len(originals) - 1)
        places = [place for place in inner if not originals[place].is_flash] or list(inner)
        middles = places[len(places) // 2], places[(len(places) - 1) // 2]
        middle = max(middles, key=lambda place: originals[place].detail)
        yield Plan(
            originals[middle],
            min(layer, DISPOSABLE) if len(originals) > 3 else DISPOSABLE,
            (originals[0], originals[-1]),
        )
        yield from _between(originals[: middle + 1], layer + 1)
        yield from _between(originals[middle:], layer + 1)


def _pyramid(originals: list[Original]) -> Group:
    return [Plan(originals[-1], 0, (originals[0],)), *_between(originals, 1)]


def pyramids_of(originals: Iterable[Original], size: int) -> Iterator[Group]:
    """Each key frame alone, and the frames after it in pyramids of up to `size` with one aim."""
    run: list[Original] = []
    """The last frame that was given out, and those after it."""
    for original in originals:
        if len(run) > 1 and (original.key or original.aim != run[-1].aim):
            yield _pyramid(run)
            run = run[-1:]
        if original.key:
            run = [original]
            yield [Plan(original, 0)]
            continue
        run.append(original)
        if len(run) > size or (original.is_anchor and not original.is_flash):
            ends = (place for place in range(1, len(run)) if not run[place].is_flash)
            end = max(ends, default=len(run) - 1)
            yield _pyramid(run[: end + 1])
            run = run[end:]
    if len(run) > 1:
        yield _pyramid(run)
