"""What a worker does with one piece."""

import io
import logging
import threading
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from bitstream.errors import LqvError
from bitstream.limits import MAX_SIDE
from codec.checking import verified
from codec.frame import Frame
from codec.packet import Packet, StreamHeader
from codec.rate_control.forecast import FORECAST, Forecast
from codec.rate_control.passes import first_pass, in_piece
from codec.rate_control.pieces import Piece, Share
from codec.stage import Chain
from codec.stream import Recorded
from pipelines.jobs.spool import Outline, own_frames, spooled_frames
from pipelines.jobs.work_folder import Result
from pipelines.lqv.reader import read_packets
from pipelines.lqv.writer import write_lqv
from pipelines.metrics.psnr import plane_errors
from pipelines.notices import only_notices
from pipelines.parallel.portable import PortableChain
from pipelines.parallel.workers import Lent
from pipelines.report import MeasuredPacket

Coder = Callable[[Iterable[Frame]], Iterator[Packet]]


def forecast_piece(chain: PortableChain, threads: int, outline: Outline, spool: Lent) -> Result:
    with chain.unpacked(threads=threads) as stages:
        return Result({}, first_pass(stages, own_frames(spool, outline)).tobytes())


def forecast_in(result: Result) -> Forecast:
    return np.frombuffer(result.data, FORECAST)


@dataclass(frozen=True)
class Coding:
    """A task. Its result is an .lqv stream, with a note of what that does not hold."""

    chain: PortableChain
    threads: int
    outline: Outline
    share: Share | None
    is_scored: bool
    is_verified: bool

    def __call__(self, spool: Lent) -> Result:
        note: dict[str, Any] = {"packets": [], "scores": [], "notices": []}
        outline, thread, file = self.outline, threading.get_ident(), io.BytesIO()

        def is_anothers(record: logging.LogRecord) -> bool:
            if record.thread == thread:
                note["notices"].append([str(record.msg), record.getMessage()])
            return record.thread != thread

        def noted(packet: Packet) -> Packet:
            source, decoded = packet.source, packet.reconstruction
            errors = plane_errors(source, decoded) if source and decoded else ()
            note["packets"].append([packet.frame_type, packet.qp, dict(packet.bits), errors])
            return replace(packet, header=self.chain.with_own_names(packet.header))

        with self.chain.unpacked(threads=self.threads) as stages, only_notices(is_anothers):
            chain = in_piece(stages, Piece(self.share, outline.number > 0, outline.end))
            coder = verified(chain) if self.is_verified else chain
            try:
                if self.is_scored:
                    packets = _scored(coder, outline, spool, note["scores"])
                else:
                    packets = coder(own_frames(spool, outline))
                write_lqv(map(noted, packets), file)
            except LqvError as error:
                if not outline.number:
                    raise
                where = f"in the piece that has its frame 0 at {float(outline.start):.3f} s"
                raise type(error)(f"{where}: {error}") from error
        return Result(note, file.getvalue())


def _scored(coder: Coder, outline: Outline, spool: Lent, scores: list[float]) -> Iterator[Packet]:
    """VMAF allows for the motion to either side of a frame, so the meter sees the margins too."""
    from pipelines.targeting.scoring import Scored

    def as_it_is(frame: Frame) -> Packet:
        return Packet(b"", frame.pts, False, StreamHeader(frame.format, ()), frame, frame)

    def with_margins(frames: Iterable[Frame]) -> Iterator[Packet]:
        frames = iter(frames)
        yield from map(as_it_is, islice(frames, outline.margin))
        yield from coder(Recorded(islice(frames, outline.frames)))
        yield from map(as_it_is, frames)

    scored = Scored(Chain() | with_margins)
    yield from (packet for packet in scored(spooled_frames(spool)) if packet.header.stages)
    scores += scored.scores[outline.margin :][: outline.frames]


def packets_in(result: Result) -> Iterator[Packet]:
    packets = read_packets(result.data, strict=True, max_pixels=MAX_SIDE**2)
    for packet, (kind, qp, bits, errors) in zip(packets, result.note["packets"], strict=True):
        known = replace(packet, frame_type=kind, qp=qp, bits=bits)
        yield MeasuredPacket(**vars(known), errors=tuple(errors))
