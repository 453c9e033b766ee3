"""The order in which frames are coded."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.format.header import DISPOSABLE
from codec.motion.field import Field

# With low delay nothing is known of the future, so every few frames one is simply made better.
LOW_DELAY_LAYERS = (0, 2, 1, 2)
LOW_DELAY_QP_OFFSETS = (-4.5, -3.5, -3.5)
LOW_DELAY_KEY_QP_OFFSET = -10


@dataclass(eq=False)
class Plan:
    """How one frame is to be coded."""

    original: Original
    layer: int
    references: tuple[Original, ...] = ()
    """The nearest earlier one, and the nearest later one if there is one."""
    motion: tuple[Field, ...] = ()
    motion_shift: int = 1
    """How many times the pictures were halved to find `motion` into the references."""
    qp_offsets: np.ndarray = field(default_factory=lambda: np.zeros(1))
    """For each root, or one for all."""
    difficulty: float = 1.0
    """For rate control: a measure that grows in step with the bits that the frame needs."""
    neighbours: Sequence[Original] = ()


Group = list[Plan]


def _between(originals: list[Original], layer: int) -> Iterator[Plan]:
    """The frames between the first and the last, by halving."""
    if len(originals) > 2:
        middles = len(originals) // 2, (len(originals) - 1) // 2
        middle = max(middles, key=lambda place: originals[place].detail)
        yield Plan(
            originals[middle],
            layer if len(originals) > 3 else DISPOSABLE,
            (originals[0], originals[-1]),
        )
        yield from _between(originals[: middle + 1], layer + 1)
        yield from _between(originals[middle:], layer + 1)


def _pyramid(originals: list[Original]) -> Group:
    return [Plan(originals[-1], 0, (originals[0],)), *_between(originals, 1)]


def pyramids_of(originals: Iterable[Original], size: int) -> Iterator[Group]:
    """Each key frame alone, and the frames after it in pyramids of up to `size`."""
    run: list[Original] = []
    for original in originals:
        if original.key:
            if len(run) > 1:
                yield _pyramid(run)
            run = [original]
            yield [Plan(original, 0)]
            continue
        run.append(original)
        if len(run) > size or original.is_anchor:
            yield _pyramid(run)
            run = [original]
    if len(run) > 1:
        yield _pyramid(run)


def in_display_order(originals: Iterable[Original]) -> Iterator[Group]:
    """For low delay: each frame alone, as soon as it comes."""
    previous: tuple[Original, ...] = ()
    for original in originals:
        if original.key:
            key_order = original.order
            plan = Plan(original, 0, qp_offsets=np.array([LOW_DELAY_KEY_QP_OFFSET]))
        else:
            layer = LOW_DELAY_LAYERS[(original.order - key_order) % len(LOW_DELAY_LAYERS)]
            offsets = np.array([LOW_DELAY_QP_OFFSETS[layer]])
            if original.drawn is not None:  # What is drawn on a screen stays, as a key frame does.
                is_drawn = original.drawn_zones
                offsets = np.where(is_drawn, LOW_DELAY_KEY_QP_OFFSET, offsets)
            plan = Plan(
                original, layer, previous, original.motion, original.thumbnail_scale + 1, offsets
            )
        previous = (original,)
        yield [plan]
