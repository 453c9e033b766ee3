"""The order in which frames are coded, and the plan for each."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.scenes import unpredictability
from codec.hybrid.encoder.planning.stillness import still_share
from codec.hybrid.format.header import DISPOSABLE
from codec.motion.field import Field

UNREFERENCED_QP_OFFSET = 5
"""`qp` is that of a typical block; a block that nothing inherits from is this much higher."""
USUAL_PYRAMID, LONG_PYRAMID = 16, 32
CALM_AT_FIRST, CALM = 0.45, 0.55
"""The most `unpredictability` of a long pyramid: halfway, and at its end."""
STILL_SHARE = 0.5
"""Where this much of the picture stands still, that loses more by a short pyramid than the rest
gains by ending on an anchor."""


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
    is_background: bool = False
    """Whether it is to take the place of the background, as a key frame always does."""
    neighbours: Sequence[Original] = ()
    """The frames around it, for denoising."""

    @property
    def distance(self) -> float:
        """How many frames away its nearest reference is. For a key frame that is infinite."""
        order = self.original.order
        return min((abs(order - each.order) for each in self.references), default=np.inf)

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


def release(group: Group) -> None:
    """Let go of a coded group's frames. Each stage would hold them until the next group is made."""
    for plan in group:
        plan.neighbours = ()
    group.clear()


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


def _last_end(run: list[Original], most: int) -> int:
    """The place of the last frame, up to the `most`th, that is no flash."""
    places = range(1, min(most + 1, len(run)))
    return max((place for place in places if not run[place].is_flash), default=places[-1])


def _end_in(run: list[Original], size: int, may_be_long: bool) -> int:
    """Where the run's first pyramid ends, or 0 if that depends on frames still to come."""
    for place, original in enumerate(run[1 : size + 1], 1):
        if original.is_anchor and not original.is_flash:
            if still_share(original, run[0]) < STILL_SHARE:
                return place
            original.is_anchor = False
    if len(run) <= size:
        return 0
    if may_be_long:
        # It must see one frame more, since a long pyramid pays only if later ones inherit from it.
        is_known = len(run) > LONG_PYRAMID + 1
        end = _last_end(run, LONG_PYRAMID if is_known else size)
        is_due = is_known or len(run) == size + 1
        if not is_due or unpredictability(run[end], run[0]) < (CALM if is_known else CALM_AT_FIRST):
            return end if is_known else 0
    return _last_end(run, size)


def pyramids_of(originals: Iterable[Original], size: int, may_be_long: bool) -> Iterator[Group]:
    """Each key frame alone, and the frames after it in pyramids of up to `size` with one aim.

    With `may_be_long`, a calm scene gets pyramids of LONG_PYRAMID.
    """
    run: list[Original] = []
    """The last frame that was given out, and those after it."""

    def given_out(is_over: bool) -> Iterator[Group]:
        while len(run) > 1:
            end = _end_in(run, size, may_be_long and not is_over) or is_over * (len(run) - 1)
            if not end:
                return
            yield _pyramid(run[: end + 1])
            del run[:end]

    for original in originals:
        if original.key or original.aim != run[-1].aim:
            yield from given_out(is_over=True)
        if original.key:
            run[:] = [original]
            yield [Plan(original, 0)]
        else:
            run.append(original)
            yield from given_out(is_over=False)
    yield from given_out(is_over=True)
