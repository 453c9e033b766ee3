"""Finds the *anchors*: frames that an earlier encoder built the others from.

Most video has been compressed before. Its B frames are little more than means of its P frames, so
they cost next to nothing if our pyramids end on those P frames, and far more if not. A mean has
less fine detail, which gives them away without any help from the source's container.
"""

from collections import deque
from collections.abc import Iterable, Iterator

import numpy as np

from codec.hybrid.encoder.planning.originals import Original
from codec.kernels import Array2, kernel, span_of

REACH = 2
"""How many frames on each side a frame is compared with."""
PROMINENCE = 1.03
"""An anchor has this many times the mean detail of the frames within reach."""
PEAK = 0.99
"""It also has this share of the detail of each frame beside it, which may be an anchor too."""
FIRST_BEAT, LATER_BEAT = 5, 12
"""It comes within so many frames of one that stood out, or of an anchor. One alone is chance."""


@kernel
def _detail(luma: Array2[np.uint8] | Array2[np.uint16]) -> int:
    """The sum of the absolute diagonal (HH) Haar coefficients of all 2x2 squares."""
    (height, width), total = luma.shape, 0
    for y in range(height - 1):
        row, row_total = span_of(luma) + y * width, np.int32(0)
        below = row + width
        for x in range(width - 1):
            twist = np.int32(row[x] - row[x + 1] - below[x] + below[x + 1])
            row_total = np.int32(row_total + abs(twist))
        total += int(row_total)
    return total


def _stands_out(details: list[int], place: int) -> bool:
    own, beside = details[place], details[max(place - 1, 0) : place + 2]
    is_prominent = own * (len(details) - 1) > PROMINENCE * (sum(details) - own)
    return is_prominent and own > PEAK * max(beside)


def _judged(originals: Iterable[Original]) -> Iterator[tuple[Original, bool]]:
    """Each with whether it stands out, REACH frames late."""
    waiting: deque[Original] = deque()
    earlier: deque[int] = deque(maxlen=REACH)

    def release() -> tuple[Original, bool]:
        stands_out = _stands_out([*earlier, *(each.detail for each in waiting)], len(earlier))
        earlier.append(waiting[0].detail)
        return waiting.popleft(), stands_out

    for original in originals:
        if original.is_flash:  # Its detail says nothing about the source's encoder.
            original.detail = waiting[-1].detail if waiting else 0
        elif original.drawn is None:  # Nor does a screen's, which follows what is written on it.
            original.detail = _detail(np.ascontiguousarray(original.frame.planes[0]))
        waiting.append(original)
        if len(waiting) > REACH:
            yield release()
    while waiting:
        yield release()


def with_anchors(originals: Iterable[Original]) -> Iterator[Original]:
    latest = -1
    for original, stands_out in _judged(originals):
        original.is_anchor = stands_out and original.order <= latest
        if stands_out:
            latest = original.order + (LATER_BEAT if original.is_anchor else FIRST_BEAT)
        yield original
