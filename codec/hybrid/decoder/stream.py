"""From packets in coding order to frames in display order."""

from collections.abc import Iterable, Iterator

from bitstream.errors import DamageError, FormatError
from codec.frame import Frame
from codec.hybrid.decoder.frames import Decoded, Setup, in_coding_order
from codec.hybrid.format.setup import sequence_of
from codec.hybrid.loop_filter import LoopFilter
from codec.hybrid.own_quantizer import HybridQuantizer
from codec.hybrid.tools import OWN_FILTER, tools_from_bytes
from codec.insides import Insides
from codec.packet import Packet
from codec.registry import recorded_class
from codec.stage import DecodeJob


def decode(packets: Iterable[Packet], job: DecodeJob) -> Iterator[Frame]:
    return (each.frame for each in _in_display_order(in_coding_order(packets, _setup_of(job))))


def look_inside(packets: Iterable[Packet], job: DecodeJob, coding_order: bool) -> Iterator[Insides]:
    frames = in_coding_order(packets, _setup_of(job)._replace(keeps_insides=True))
    ordered = frames if coding_order else _in_display_order(frames)
    return (each.insides for each in ordered if each.insides)


def _setup_of(job: DecodeJob) -> Setup:
    """The hybrid's record may be followed by a user's quantizer, and then by a loop filter."""
    tools, parts = tools_from_bytes(job.records[0].attachment), list(job.records[1:])
    kernels = own_filter = None
    if parts and issubclass(kind := recorded_class(parts[0]), HybridQuantizer):
        kernels = kind.from_record(parts.pop(0)).kernels()
    if tools & OWN_FILTER:
        if not (parts and issubclass(kind := recorded_class(parts[0]), LoopFilter)):
            raise FormatError("the file's header is not valid: it lacks its loop filter")
        own_filter = kind.from_record(parts.pop(0))
    if parts:
        recorded_class(parts[0])
        raise FormatError(f"the file's header is not valid: {parts[0].name} follows hybrid")
    return Setup(job, sequence_of(job.format, tools, kernels), own_filter)


def _in_display_order(frames: Iterable[Decoded]) -> Iterator[Decoded]:
    waiting: dict[int, Decoded] = {}
    try:
        for frame in frames:
            if frame.order == 0:
                yield from (waiting.pop(order) for order in sorted(waiting))
            waiting[frame.order] = frame
            yield from (waiting.pop(order) for order in sorted(waiting) if order < frame.due)
    except DamageError:
        yield from (waiting[order] for order in sorted(waiting))
        raise
    yield from (waiting[order] for order in sorted(waiting))
