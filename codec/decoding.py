"""Packets back to frames, by what their headers say."""

from collections.abc import Iterable, Iterator
from itertools import chain, groupby, takewhile
from operator import attrgetter

from bitstream.errors import DamageError, FormatError
from codec.frame import Frame
from codec.packet import Packet, StreamHeader
from codec.registry import load_installed, recorded_class
from codec.stage import Coder, DecodeJob, Filter
from codec.stream import Stream
from codec.threads import thread_count


def decode(packets: Iterable[Packet], threads: int = 0, inspect: bool = False) -> Stream[Frame]:
    """One frame for each packet, in display order. `inspect` fills in `Frame.blocks`.

    The packets must start at a key frame. At one that makes no sense, DamageError is raised
    after the frames before it.
    """
    load_installed()
    runs = groupby(packets, attrgetter("header"))
    return Stream(
        frame
        for header, run in runs
        for frame in _decode_run(header, run, thread_count(threads), inspect)
    )


def _decode_run(
    header: StreamHeader, packets: Iterator[Packet], threads: int, inspect: bool
) -> Iterator[Frame]:
    kinds = [recorded_class(record) for record in header.stages]
    filter_count = len(list(takewhile(lambda kind: issubclass(kind, Filter), kinds)))
    coder = kinds[filter_count] if filter_count < len(kinds) else None
    if coder is None or not issubclass(coder, Coder):
        raise FormatError("the file's header is not valid: no coder follows its filters")

    format = header.format
    if format.within("basic" if filter_count else coder.widest) is not format:
        raise FormatError(f"{kinds[0].name} with {format.sampling} needs a later version of lqv")
    filters = []
    for kind, record in zip(kinds, header.stages[:filter_count], strict=False):
        assert issubclass(kind, Filter)
        stage = kind.from_record(record)
        filters.append((stage, format))
        format = stage.output_format(format)

    first = next(packets)
    if not first.key:
        raise DamageError("decoding must start at a key frame")
    job = DecodeJob(header.stages[filter_count:], format, threads, inspect)
    for frame in coder.decode(chain([first], packets), job):
        for stage, format_before in reversed(filters):
            frame = stage.restore(frame, format_before)
        yield frame
