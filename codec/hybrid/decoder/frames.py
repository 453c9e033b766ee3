"""Each frame is read whole and then reconstructed, on a thread of its own.

A frame is read after the one before it, whose contexts and motion it needs. Its rows are then
reconstructed as soon as the rows that they refer to are finished.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np

from bitstream.errors import DamageError
from codec.bits import range_coder
from codec.frame import Frame, Planes
from codec.hybrid.decoder.inspection import blocks_of
from codec.hybrid.format.block import ROOT, first_hypothesis, second_hypothesis
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import context_count
from codec.hybrid.format.filters.bands import band_of
from codec.hybrid.format.filters.chain import FILTER_COUNT, ROWS_BEHIND, apply_filter
from codec.hybrid.format.frame_syntax import code_frame
from codec.hybrid.format.header import HEADER_SIZE, FrameHeader
from codec.hybrid.format.output import finish_band
from codec.hybrid.format.reconstruction import reconstruct_block
from codec.hybrid.format.references import History
from codec.hybrid.format.setup import PicturePool, new_output
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, Struct, UInt16, inner, kernel, zeros
from codec.kernels.crew import FOREVER, PATIENCE, Crew, Jobs, take_job, wait_for
from codec.kernels.intrinsics import advance, look_at
from codec.motion.interpolation import TAPS
from codec.motion.vectors import vector_y
from codec.packet import Packet
from codec.stage import DecodeJob

MOST_THREADS = 8
SPARE_SLOTS = 2
"""Frames that lie ready for the helpers while the caller is busy."""
CONTEXT_ROOM = context_count() * range_coder.CONTEXT_SIZE


class _Slot(Struct):
    """Where one frame is decoded."""

    work: Worker = zeros()
    inherited: Span[UInt16]
    """The contexts to start from, which are final once the frames before have been read."""


class _Line(Struct):
    """The frames under way. Job `n` is the `n`th frame of the stream, in slot `n % length`."""

    slots: tuple[_Slot, ...]
    length: int
    frames_read: Span[int] = zeros()


@inner
def _read_frame(work: Worker, inherited: Span[UInt16]) -> None:
    for i in range(CONTEXT_ROOM):
        work.coder.contexts[i] = inherited[i]
    code_frame(work)


@inner
def _survey_row(work: Worker, first: int, row: int) -> tuple[int, int]:
    """Where in coding order the row's blocks end, and how far down their vectors point."""
    canvas, end, reach = work.canvas, first, 0
    while end < canvas.block_count and canvas.cells[canvas.order[end]].y < (row + 1) * ROOT:
        motion = canvas.cells[canvas.order[end]].motion
        reach = max(
            reach, max(vector_y(first_hypothesis(motion)), vector_y(second_hypothesis(motion)))
        )
        end += 1
    return end, reach >> 3


@inner
def _finish_row(work: Worker, row: int) -> None:
    canvas = work.canvas
    for index in range(FILTER_COUNT):
        apply_filter(work, index, row)
    finish_band(work, row)
    start, end = band_of(canvas, ROWS_BEHIND, 0, row)
    advance(canvas.picture.ready, end - start)


@inner
def _reconstruct_frame(work: Worker) -> None:
    canvas, first = work.canvas, 0
    for row in range(canvas.rows):
        end, reach = _survey_row(work, first, row)
        needed = min((row + 1) * ROOT + reach + 2 * TAPS, canvas.height)
        for reference in range(canvas.reference_count):
            wait_for(canvas.references[reference].ready, needed)
        for index in range(first, end):
            reconstruct_block(work, canvas.cells[canvas.order[index]])
        # Intra prediction needs the row above unfiltered, so the filters stay one row behind.
        if row:
            _finish_row(work, row - 1)
        first = end
    _finish_row(work, canvas.rows - 1)


@inner
def _decode_next(line: _Line, jobs: Jobs, patience: int) -> bool:
    job = take_job(jobs, patience)
    if job < 0:
        return False
    slot = line.slots[job % line.length]
    wait_for(line.frames_read, job)
    _read_frame(slot.work, slot.inherited)
    advance(line.frames_read, 1)
    _reconstruct_frame(slot.work)
    return True


@kernel
def _take_frames(line: _Line, awaited: int, jobs: Jobs) -> None:
    """Decode frames until job `awaited` is done; a helper, which awaits -1, while any come."""
    if awaited < 0:
        while _decode_next(line, jobs, PATIENCE):
            pass
        return
    canvas = line.slots[awaited % line.length].work.canvas
    while look_at(canvas.picture.ready) < canvas.height and _decode_next(line, jobs, 0):
        pass
    wait_for(canvas.picture.ready, canvas.height)


class _Started(NamedTuple):
    job: int
    planes: Planes
    pts: int
    order: int


class _Decoder:
    def __init__(self, job: DecodeJob, new_canvas: Callable[[], Canvas], pool: Executor) -> None:
        self.format, self.inspect, self.new_canvas = job.format, job.inspect, new_canvas
        self.pictures = PicturePool(job.format)
        self.history = History()
        threads = min(job.threads, MOST_THREADS)
        slots = tuple(_Slot() for _ in range(threads + SPARE_SLOTS if threads > 1 else 1))
        self.line = line = _Line(slots=slots, length=len(slots))
        helpers = [partial(_take_frames, line, -1) for _ in range(threads - 1)]
        self.crew = Crew(helpers, pool, partial(_abandon, line))

    def frames(self, packets: Iterable[Packet]) -> Iterator[tuple[int, Frame]]:
        """Each frame with its place in display order, in coding order."""
        started: deque[_Started] = deque()
        try:
            for packet in packets:
                started.append(self._start(packet))
                if len(started) == self.line.length:
                    yield self._finish(started.popleft())
        except DamageError:
            yield from map(self._finish, started)
            raise
        yield from map(self._finish, started)

    def _start(self, packet: Packet) -> _Started:
        header = FrameHeader.from_bytes(packet.data)
        if packet.key != header.is_key:
            raise DamageError("a frame and its packet disagree on whether it is a key frame")
        job, history, picture = self.crew.count, self.history, self.pictures.take()
        slot = self.line.slots[job % self.line.length]
        canvas = self.new_canvas() if job < self.line.length else slot.work.canvas
        history.prepare(canvas, header, picture)
        inherited = history.starting_contexts(header)
        adapted = np.empty_like(inherited)
        history.add(header, picture, adapted)
        slot.update(inherited=inherited)
        slot.work.attach(canvas, range_coder.reader(adapted, packet.data[HEADER_SIZE:]))
        planes = new_output(canvas, self.format)
        self.crew.post(1)
        return _Started(job, planes, packet.pts, history.order)

    def _finish(self, started: _Started) -> tuple[int, Frame]:
        self.crew.work(partial(_take_frames, self.line, started.job))
        canvas = self.line.slots[started.job % self.line.length].work.canvas
        blocks = blocks_of(canvas, self.format) if self.inspect else None
        return started.order, Frame(started.planes, self.format, started.pts, blocks=blocks)


def _abandon(line: _Line) -> None:
    line.frames_read.array.fill(FOREVER)
    for slot in line.slots:
        if isinstance(slot.work.canvas, Canvas):
            slot.work.canvas.picture.ready.array.fill(FOREVER)


def in_coding_order(
    packets: Iterable[Packet], job: DecodeJob, new_canvas: Callable[[], Canvas]
) -> Iterator[tuple[int, Frame]]:
    with ThreadPoolExecutor(job.threads) as pool:
        yield from _Decoder(job, new_canvas, pool).frames(packets)
