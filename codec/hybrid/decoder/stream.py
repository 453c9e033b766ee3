"""From packets in coding order to frames in display order."""

from collections.abc import Iterable, Iterator

from bitstream.errors import DamageError
from codec.frame import Frame
from codec.hybrid.decoder.frames import in_coding_order
from codec.hybrid.format.sequence import Sequence
from codec.packet import Packet
from codec.stage import DecodeJob


def decode(packets: Iterable[Packet], job: DecodeJob, sequence: Sequence) -> Iterator[Frame]:
    """The frames in display order."""
    waiting: dict[int, Frame] = {}
    try:
        for order, due, frame in in_coding_order(packets, job, sequence):
            if order == 0:
                yield from (waiting.pop(place) for place in sorted(waiting))
            waiting[order] = frame
            yield from (waiting.pop(place) for place in sorted(waiting) if place < due)
    except DamageError:
        yield from (waiting[place] for place in sorted(waiting))
        raise
    yield from (waiting[place] for place in sorted(waiting))
