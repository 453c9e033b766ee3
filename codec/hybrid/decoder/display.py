"""Reordering: which frames can be shown, as they arrive in coding order."""

from codec.kernels import Span, Struct, inner, zeros

MOST_WAITING = 8
"""How many decoded frames may wait for an earlier one."""


class Display(Struct):
    due: int
    """The lowest order (POC) that has no frame yet. All below it can be shown."""
    waiting: Span[int] = zeros(MOST_WAITING + 1)
    """The higher orders that have been decoded, of which there are `count`."""
    count: int


@inner
def _index_of(display: Display, order: int) -> int:
    index = 0
    while index < display.count and display.waiting[index] != order:
        index += 1
    return index


@inner
def admit(display: Display, order: int, is_key: int, is_layered: int) -> bool:
    """Take note of a frame. False if its order is taken, or if too many frames are waiting.

    A stream with temporal layers is not reordered, so a gap in it is only a dropped frame.
    """
    if is_key:
        display.due = display.count = 0
    if is_layered:
        display.due = max(display.due, order)
    is_taken = order < display.due or _index_of(display, order) < display.count
    if is_taken or display.count > MOST_WAITING:
        return False
    display.waiting[display.count] = order
    display.count += 1
    while _index_of(display, display.due) < display.count:
        display.waiting[_index_of(display, display.due)] = display.waiting[display.count - 1]
        display.count -= 1
        display.due += 1
    return True
