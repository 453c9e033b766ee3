"""Several frames at a time. Reading a frame is one job, and reconstructing it another."""

from collections import deque
from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from bitstream.errors import DamageError, FormatError
from codec.frame import Frame, Planes
from codec.hybrid.decoder.blocks import blocks_of
from codec.hybrid.decoder.steps import (
    DAMAGE,
    Stream,
    finish_row,
    read_frame,
    reader_on,
    reconstruct_frame,
    start_frame,
)
from codec.hybrid.format.canvas import Picture
from codec.hybrid.format.filters.chain import OWN_INDEX
from codec.hybrid.format.filters.own import OwnCorrections
from codec.hybrid.format.header import FrameHeader
from codec.hybrid.format.log import keep_log, start_log
from codec.hybrid.format.references import hold_pictures
from codec.hybrid.format.sequence import Sequence
from codec.hybrid.format.setup import blank_canvas, new_output
from codec.hybrid.format.worker import Worker
from codec.hybrid.inspection.insides import HybridInsides
from codec.hybrid.inspection.own_filter import run_own_filter
from codec.hybrid.loop_filter import LoopFilter
from codec.kernels import Span, Struct, UInt8, inner, kernel, zeros
from codec.kernels.crew import FOREVER, PATIENCE, Crew, Jobs, Pace, idle, post, take_job
from codec.kernels.intrinsics import advance, advance_from, look_at
from codec.packet import Packet
from codec.stage import DecodeJob
from codec.threads import paced

MOST_THREADS = 8
SPARE_SLOTS = 3
"""Frames that can be read ahead, and that lie ready for the helpers while the caller is busy."""


class _Slot(Struct):
    """Where one frame is decoded."""

    work: Worker
    data: Span[UInt8]
    frames_read: Span[int] = zeros()
    """How many frames have been parsed in this slot."""


class _FrameRing(Struct):
    """The frames under way. Job `n` is the `n`th frame of the stream, in slot `n % length`."""

    stream: Stream = zeros()
    slots: tuple[_Slot, ...]
    length: int
    pace: Pace
    readings: Jobs = zeros()
    frames_read: Span[int] = zeros()
    reconstructions_taken: Span[int] = zeros()


@kernel
def _start_in(ring: _FrameRing, slot: _Slot, picture: Picture, size: int, is_key: int) -> int:
    """Start a frame in a slot, and pin its pictures. Returns an index into DAMAGE."""
    damage = start_frame(ring.stream, slot.work, picture, slot.data, size, is_key)
    if not damage:
        hold_pictures(slot.work.canvas, 1)
    return damage


@inner
def _read_next(ring: _FrameRing) -> bool:
    """Parse the next frame that is posted, if there is one."""
    job = take_job(ring.readings)
    if job < 0:
        return False
    slot = ring.slots[job % ring.length]
    read_frame(ring.stream, slot.work)
    advance(slot.frames_read, 1)
    advance(ring.frames_read, 1)
    return True


@inner
def _reconstruct_next(ring: _FrameRing) -> bool:
    """Reconstruct the next frame, if it has been parsed and no other thread takes it first."""
    job = look_at(ring.reconstructions_taken)
    slot = ring.slots[job % ring.length]
    is_read = look_at(slot.frames_read) > job // ring.length
    if not (is_read and advance_from(ring.reconstructions_taken, job)):
        return False
    reconstruct_frame(slot.work)
    return True


@inner
def _do_job(ring: _FrameRing) -> bool:
    """Readings wait for each other, so a second one starts only if there is nothing else to do."""
    if look_at(ring.frames_read) == look_at(ring.readings.taken) and _read_next(ring):
        return True
    return _reconstruct_next(ring) or _read_next(ring)


@inner
def _work_or_idle(ring: _FrameRing, offers: int) -> int:
    """Returns how often in a row the thread has now found no job."""
    if _do_job(ring):
        return 0
    idle(ring.pace, offers)
    return offers + 1


@inner
def _expects_job(ring: _FrameRing, offers: int) -> bool:
    if ring.pace.is_slow:
        return look_at(ring.reconstructions_taken) < look_at(ring.readings.posted)
    return offers < PATIENCE


@kernel
def _take_frames(ring: _FrameRing, awaited: int) -> None:
    """Do jobs until frame `awaited` is finished. A helper passes -1, and stays while jobs come."""
    offers = 0
    if awaited < 0:
        while _expects_job(ring, offers):
            offers = _work_or_idle(ring, offers)
        return
    canvas = ring.slots[awaited % ring.length].work.canvas
    while look_at(canvas.picture.ready) < canvas.sequence.height:
        offers = _work_or_idle(ring, offers)
    hold_pictures(canvas, -1)


@kernel
def _stops_before_own_filter(ring: _FrameRing, work: Worker) -> bool:
    """Decode the only frame under way. Returns whether it now waits for a user's loop filter."""
    _read_next(ring)
    _reconstruct_next(ring)
    return look_at(work.canvas.picture.ready) < work.sequence.height


@kernel
def _finish_rows(work: Worker) -> None:
    for row in range(work.sequence.rows):
        finish_row(work, row)


class Decoded(NamedTuple):
    order: int
    due: int
    """Every place in display order before this one now has its frame."""
    frame: Frame
    insides: HybridInsides | None


class _Started(NamedTuple):
    job: int
    picture: Picture
    planes: Planes
    packet: Packet
    due: int


class Setup(NamedTuple):
    """What a stream's header and the caller ask of the decoder."""

    job: DecodeJob
    sequence: Sequence
    own_filter: LoopFilter | None = None
    keeps_insides: bool = False


class _Decoder:
    def __init__(self, setup: Setup, pool: Executor) -> None:
        job, self.sequence, self.own_filter, self.keeps_insides = setup
        self.format, self.inspect = job.format, job.inspect
        # A user's filter runs on the caller's thread, which must not be waiting in a later frame.
        threads = 1 if self.own_filter else min(job.threads, MOST_THREADS)
        slots = tuple(_Slot() for _ in range(threads + SPARE_SLOTS if threads > 1 else 1))
        self.ring = ring = _FrameRing(slots=slots, length=len(slots))
        helpers = [partial(_take_frames, ring, -1) for _ in range(threads - 1)]
        self.crew = Crew(helpers, pool, partial(_abandon, ring))
        ring.pace = self.crew.pace

    def frames(self, packets: Iterable[Packet]) -> Iterator[Decoded]:
        started: deque[_Started] = deque()
        try:
            for packet in packets:
                started.append(self._start(packet))
                if len(started) == self.ring.length:
                    yield self._finish(started.popleft())
        except DamageError:
            yield from map(self._finish, started)
            raise
        yield from map(self._finish, started)

    def _start(self, packet: Packet) -> _Started:
        job, ring = self.ring.readings.posted.array.item(), self.ring
        slot = ring.slots[job % len(ring.slots)]
        if job < len(ring.slots):
            slot.work = reader_on(blank_canvas(self.sequence))
            slot.work.pace = ring.pace
            if self.keeps_insides or self.own_filter:
                keep_log(slot.work.canvas)
        if slot.work.canvas.is_logged:
            start_log(slot.work.canvas, slot.work.coder)
        # The kernel sets it as well, but Python sees only the pointers that it has set itself.
        picture = slot.work.canvas.picture = ring.stream.history.take_picture(self.sequence)
        slot.update(data=np.frombuffer(packet.data, np.uint8))
        if damage := _start_in(ring, slot, picture, len(packet.data), packet.key):
            raise DamageError(DAMAGE[damage])
        planes = new_output(slot.work.canvas, self.format)
        post(ring.readings, 1)
        self.crew.wake(needed=1)
        return _Started(job, picture, planes, packet, ring.stream.display.due)

    def _finish(self, started: _Started) -> Decoded:
        work, packet = self.ring.slots[started.job % self.ring.length].work, started.packet
        if self.own_filter and _stops_before_own_filter(self.ring, work):
            self._run_own_filter(self.own_filter, work)
        self.crew.work(partial(_take_frames, self.ring, started.job))
        blocks = blocks_of(work, started.picture, self.format) if self.inspect else None
        frame = Frame(started.planes, self.format, packet.pts, blocks=blocks)
        insides = None
        if self.keeps_insides:
            insides = HybridInsides(work, self.format, FrameHeader.from_bytes(packet.data))
            insides.frame = frame
        return Decoded(started.picture.order, started.due, frame, insides)

    def _run_own_filter(self, own_filter: LoopFilter, work: Worker) -> None:
        sent = work.canvas.filters[OWN_INDEX]
        assert isinstance(sent, OwnCorrections)
        if run_own_filter(own_filter, work, self.format) != sent.checksum:
            raise FormatError(
                f"the loop filter {own_filter.name} gives other samples here than it gave the "
                "encoder: it needs the same code and weights, and arithmetic that repeats exactly"
            )
        _finish_rows(work)


def _abandon(ring: _FrameRing) -> None:
    """Release every thread that waits, by setting the counters past any goal."""
    ring.reconstructions_taken.array.fill(FOREVER)
    ring.stream.history.inheritance.released.array.fill(FOREVER)
    for picture in ring.stream.history.pictures:
        picture.ready.array.fill(FOREVER)
        picture.rows_read.array.fill(FOREVER)


def in_coding_order(packets: Iterable[Packet], setup: Setup) -> Iterator[Decoded]:
    with ThreadPoolExecutor(setup.job.threads) as pool:
        decoder = _Decoder(setup, pool)
        yield from paced(decoder.frames, packets, decoder.crew.set_pace)
