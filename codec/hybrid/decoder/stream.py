"""From packets in coding order to frames in display order."""

from collections.abc import Callable, Iterable, Iterator

from bitstream.errors import DamageError
from codec.frame import Frame
from codec.hybrid.decoder.frames import in_coding_order
from codec.hybrid.format.canvas import Canvas
from codec.packet import Packet
from codec.stage import DecodeJob

MOST_WAITING = 8
"""How many decoded frames may wait for an earlier one."""


def decode(
    packets: Iterable[Packet], job: DecodeJob, new_canvas: Callable[[], Canvas]
) -> Iterator[Frame]:
    """The frames in display order."""
    waiting: dict[int, Frame] = {}
    due = 0
    try:
        for order, frame in in_coding_order(packets, job, new_canvas):
            if order == 0:
                yield from (waiting.pop(place) for place in sorted(waiting))
                due = 0
            if order < due or order in waiting or len(waiting) > MOST_WAITING:
                raise DamageError("a frame's place in the display order makes no sense")
            waiting[order] = frame
            while due in waiting:
                yield waiting.pop(due)
                due += 1
    except DamageError:
        yield from (waiting[place] for place in sorted(waiting))
        raise
    yield from (waiting[place] for place in sorted(waiting))
