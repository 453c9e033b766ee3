"""Packets back to frames, by what their headers say."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from itertools import chain, groupby, takewhile
from typing import Any, NamedTuple

from bitstream.errors import DamageError, FormatError, SettingError
from codec.frame import Frame
from codec.insides import Insides, numbered
from codec.packet import Packet, StreamHeader
from codec.registry import STAGES, load_installed, recorded_class, stage_class
from codec.stage import Coder, DecodeJob, Filter
from codec.stream import Stream
from codec.threads import thread_count
from codec.video_format import VideoFormat


class _Run(NamedTuple):
    """Packets that share a header, with what decodes them."""

    coder: type[Coder]
    packets: Iterator[Packet]
    job: DecodeJob
    filters: list[tuple[Filter, VideoFormat]]
    """Each with the format that went into it."""

    def restored(self, frame: Frame) -> Frame:
        blocks = frame.blocks
        for stage, format_before in reversed(self.filters):
            if stage.needs_blocks and frame.blocks is None:
                frame = replace(frame, blocks=blocks)
            frame = stage.restore(frame, format_before)
        return frame


def decode(packets: Iterable[Packet], threads: int = 0, inspect: bool = False) -> Stream[Frame]:
    """One frame for each packet, in display order. `inspect` fills in `Frame.blocks`.

    The packets must start at a key frame. At one that makes no sense, DamageError is raised
    after the frames before it.
    """
    runs = _runs(packets, thread_count(threads), inspect)
    return Stream(
        run.restored(frame) for run in runs for frame in run.coder.decode(run.packets, run.job)
    )


def look_inside(packets: Iterable[Packet], *, coding_order: bool = False) -> Stream[Any]:
    """Decode, and give each frame with its prediction, residual, blocks and more, as arrays."""

    def all_insides() -> Iterator[Insides]:
        for insides in _insides(packets, coding_order):
            if type(insides) is Insides:
                raise SettingError("only the hybrid and the open chain can show their insides")
            yield insides

    return Stream(all_insides())


def beside_their_insides(packets: Iterable[Packet]) -> Iterator[tuple[Packet, Insides]]:
    """Each packet with what a decoder makes of it, as soon as it comes."""
    return ((insides.packet, insides) for insides in _insides(packets, coding_order=True))


def with_reconstructions(packets: Iterable[Packet]) -> Iterator[Packet]:
    """An encoder's packets. Those that wait for a filter that needs blocks are decoded for it."""
    for is_waiting, run in groupby(packets, lambda packet: packet.reconstruction is None):
        if is_waiting:
            for packet, insides in beside_their_insides(run):
                yield replace(packet, reconstruction=insides.frame)
        else:
            yield from run


def labelled(packets: Iterable[Packet]) -> Iterator[Packet]:
    """Packets from a file, with the frame type, QP and layer that their encoder gave them."""
    return map(labeller(), packets)


def labeller() -> Callable[[Packet], Packet]:
    """As `labelled`, given each packet in turn."""
    coder, latest = Coder, -math.inf

    def label(packet: Packet) -> Packet:
        nonlocal coder, latest
        if packet.key:
            kinds = (stage_class(each.name) for each in packet.header.stages if each.name in STAGES)
            coder = next((kind for kind in kinds if issubclass(kind, Coder)), Coder)
        # A frame that is shown before one that was coded earlier is predicted from both sides.
        latest = packet.pts if packet.key else max(latest, packet.pts)
        frame_type = "I" if packet.key else "B" if packet.pts < latest else "P"
        qp, layer = coder.qp_of(packet.data), coder.layer_of(packet.data)
        return replace(packet, frame_type=frame_type, qp=qp, layer=layer)

    return label


def _insides(packets: Iterable[Packet], coding_order: bool) -> Iterator[Insides]:
    number = numbered()
    waiting: list[Packet] = []

    def taken(packets: Iterable[Packet]) -> Iterator[Packet]:
        for packet in packets:
            waiting.append(packet)
            yield packet

    for run in _runs(packets, threads=1, inspect=True):
        for insides in run.coder.look_inside(taken(run.packets), run.job, coding_order):
            number(insides)
            insides.packet = waiting.pop([each.pts for each in waiting].index(insides.frame.pts))
            insides.frame = run.restored(insides.frame)
            yield insides


def _runs(packets: Iterable[Packet], threads: int, inspect: bool) -> Iterator[_Run]:
    load_installed()
    for header, run in groupby(packets, _header_of):
        coder, filters, format = _stages_of(header)
        needs_blocks = inspect or any(stage.needs_blocks for stage, _ in filters)
        job = DecodeJob(header.stages[len(filters) :], format, threads, needs_blocks)
        yield _Run(coder, _from_a_key_frame(run), job, filters)


def _header_of(packet: Packet) -> StreamHeader:
    if not hasattr(packet, "header"):
        raise SettingError(
            f"a decoder takes packets, not {type(packet).__name__}: they come from "
            "read_packets(path), or from a whole chain, with its entropy coder if it is an open one"
        )
    return packet.header


def _from_a_key_frame(packets: Iterator[Packet]) -> Iterator[Packet]:
    first = next(packets)
    if not first.key:
        raise DamageError("decoding must start at a key frame")
    return chain([first], packets)


def _stages_of(
    header: StreamHeader,
) -> tuple[type[Coder], list[tuple[Filter, VideoFormat]], VideoFormat]:
    """The coder, the filters before it, and the format that they hand it."""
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
    return coder, filters, format
