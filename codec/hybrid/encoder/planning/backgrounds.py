"""When the background is renewed. It stays for as long as the camera shows the same place."""

from collections.abc import Iterable, Iterator

import numpy as np

from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.pyramids import Group
from codec.hybrid.encoder.planning.stillness import changes_since

SAME_PLACE = 200.0
"""A zone whose mean squared change is below this, in 10-bit values, shows what it did before."""
LEAST_SHARE = 0.15
"""Of the zones. A background of which less is to be seen is outdated."""
SHORTEST_STAY = 16
"""In frames. Other references have what is newer."""


def _is_outdated(background: Original, original: Original) -> bool:
    if original.order - background.order < SHORTEST_STAY:
        return False
    return bool(np.mean(changes_since(background, original) < SAME_PLACE) < LEAST_SHARE)


def with_backgrounds(groups: Iterable[Group]) -> Iterator[Group]:
    """Set `is_background`, which only the first frame of a group can be."""
    background: Original | None = None
    for group in groups:
        plan, original = group[0], group[0].original
        if plan.layer == 0 and (
            not background or original.key or _is_outdated(background, original)
        ):
            plan.is_background, background = True, original
        yield group
