"""Encodes one frame on several threads.

Rows of roots are searched as a wavefront, each two roots behind the row above. Whoever ends a row
writes it and filters the row above, while the others search on. The bytes do not depend on the
number of threads.
"""

import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codec.bits import range_coder
from codec.bits.range_coder import CONTEXT_SIZE, RangeCoder
from codec.frame import Planes, VideoFormat
from codec.hybrid.encoder.filters.chain import Pass, fitters_for, pass_row
from codec.hybrid.encoder.filters.fitting import Observer
from codec.hybrid.encoder.qps import set_qps
from codec.hybrid.encoder.screen.scene import Scene
from codec.hybrid.encoder.search.prices import (
    CONTEXT_ROOM,
    hand_down,
    rehearse_root,
    take_up_prices,
)
from codec.hybrid.encoder.search.state import Effort, Searcher, Target
from codec.hybrid.encoder.search.tree import search_root
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.contexts import context_count
from codec.hybrid.format.filters.chain import FILTER_COUNT, code_filters
from codec.hybrid.format.frame_syntax import code_row
from codec.hybrid.format.header import FrameHeader
from codec.hybrid.format.inheritance import bequeath, contexts_left_by, inherit
from codec.hybrid.format.references import History, begin_frame, keep_frame
from codec.hybrid.format.screen.frames import NO_REPEAT, code_frame_kind, rows_to_filter
from codec.hybrid.format.setup import new_output
from codec.hybrid.format.worker import BIT_KINDS, Worker
from codec.kernels import Span, Struct, UInt16, inner, kernel, zeros
from codec.kernels.crew import FOREVER, PATIENCE, Crew, Jobs, take_job, wait_for
from codec.kernels.intrinsics import advance

MOST_BYTES_PER_SAMPLE = 4
USUAL_LEAD = 2
SCREEN_ROWS_AT_ONCE = 3
"""Fewer than could be, since a row copies and learns only from what those above have finished."""


class _Hand(Struct):
    """What one thread works with."""

    searcher: Searcher
    observer: Observer


class _Wavefront(Struct):
    """A job is a row of roots: in the first pass to be coded, in any others to be filtered."""

    writer: Worker = zeros()
    first_job: int
    current: Pass
    is_searching: int
    contexts: Span[UInt16]
    """Those that the frame starts with, and then those that each row is handed."""
    done: Span[int]
    written: Span[int]
    searched: Span[int]
    """For each row, how many of its roots."""


@inner
def _search_row(searcher: Searcher, front: _Wavefront, row: int) -> None:
    columns, lead = searcher.work.canvas.columns, searcher.target.lead
    rehearses = searcher.work.canvas.is_screen
    contexts = front.contexts + rehearses * row * CONTEXT_ROOM
    for column in range(columns):
        if row:
            wait_for(front.searched + (row - 1), min(column + lead, columns))
        if column == 0 and (rehearses or not searcher.is_priced):
            take_up_prices(searcher, contexts)
        search_root(searcher, column, row)
        if rehearses:
            rehearse_root(searcher, column, row)
            if column + 1 == min(lead, columns):
                hand_down(contexts)
        advance(front.searched + row, 1)


@inner
def _code_row(hand: _Hand, front: _Wavefront, row: int) -> None:
    _search_row(hand.searcher, front, row)
    wait_for(front.written, row)
    code_row(front.writer, row)
    advance(front.written, 1)
    top, bottom = rows_to_filter(front.writer.canvas, row)
    for finished in range(top, bottom):
        pass_row(hand.searcher.work, front.current, hand.observer, finished)


@kernel
def _open_frame(coder: RangeCoder, canvas: Canvas) -> None:
    code_frame_kind(coder, canvas)


@kernel
def _take_rows(hand: _Hand, front: _Wavefront, awaited: int, jobs: Jobs) -> None:
    """Whoever posted jobs awaits them. A helper awaits none, and stays for the next frame's."""
    patience = 0 if awaited else PATIENCE
    job = take_job(jobs, patience)
    while job >= 0:
        if front.is_searching:
            _code_row(hand, front, job - front.first_job)
        else:
            pass_row(hand.searcher.work, front.current, hand.observer, job - front.first_job)
        advance(front.done, 1)
        job = take_job(jobs, patience)
    if awaited:
        wait_for(front.done, awaited)
        if front.current.end == FILTER_COUNT:
            code_filters(front.writer)


class Encoded(NamedTuple):
    header: FrameHeader
    data: bytes
    bits: dict[str, float]
    """As counted while they were written, so without the header and the code's ending."""
    planes: Planes
    picture: Picture
    coder: RangeCoder


def _hold(pictures: Iterable[Picture], change: int) -> None:
    for picture in pictures:
        picture.holders += change


class FrameEncoder:
    def __init__(
        self, format: VideoFormat, canvas: Canvas, effort: Effort, pool: Executor, threads: int
    ) -> None:
        self.format, self.canvas, self.effort = format, canvas, effort
        self.history = History()
        samples = canvas.plane_count * canvas.width * canvas.height
        self.room = np.empty(MOST_BYTES_PER_SAMPLE * samples + 4096, np.uint8)
        self.counters = counters = np.zeros(2 + FILTER_COUNT + canvas.rows, np.int64)
        self.front = _Wavefront(
            done=counters,
            written=counters[1:],
            current=Pass(filtered=counters[2:]),
            searched=counters[2 + FILTER_COUNT :],
            contexts=np.empty((canvas.rows + 1, context_count(), CONTEXT_SIZE), np.uint16),
        )
        self.hands = [_Hand(searcher=Searcher(effort)) for _ in range(min(threads, canvas.rows))]
        for hand in self.hands:
            hand.searcher.work.canvas = canvas
        self.fitters = fitters_for(canvas, effort)
        self.observers = {
            index: [fitter.new_observer() for _ in self.hands]
            for index, fitter in self.fitters.items()
        }
        helpers = [partial(_take_rows, hand, self.front, 0) for hand in self.hands[1:]]
        self.crew = Crew(helpers, pool, lambda: counters.fill(FOREVER))

    def begin(self, header: FrameHeader) -> None:
        """Give the canvas a new frame's picture and references."""
        self.header, self.picture = header, self.history.take_picture(self.canvas)
        if not begin_frame(self.history, self.canvas, header, self.picture):
            raise RuntimeError("a frame was planned without an earlier one to refer to")

    def repeat(self, reference: int, planes: Planes) -> Encoded:
        """Make the frame that was begun a repeat of a reference, which came out as `planes`."""
        self.canvas.update(repeated=reference, is_screen=False)
        coder = range_coder.writer_into(range_coder.new_contexts(0), self.room)
        _open_frame(coder, self.canvas)
        data = self.header.to_bytes() + range_coder.written(coder)
        return Encoded(self.header, data, dict.fromkeys(BIT_KINDS, 0), planes, self.picture, coder)

    def encode(self, target: Target, qps: np.ndarray) -> Encoded:
        """Code the frame that was begun, with a fractional QP for each zone."""
        canvas, front = self.canvas, self.front
        canvas.update(repeated=NO_REPEAT, is_screen=isinstance(target.scene, Scene))
        target.lead = max(canvas.is_screen * canvas.columns // SCREEN_ROWS_AT_ONCE, USUAL_LEAD)
        set_qps(canvas, target, qps, self.effort.bit_worth)
        planes, coder = new_output(canvas, self.format), self._new_writer()
        for hand in self.hands:
            hand.searcher.update(target=target, is_priced=False)
        front.is_searching = True
        for first, end in pairwise([0, *self.fitters, FILTER_COUNT]):
            if not front.is_searching:
                self.fitters[first].fit(target)
            self._make_pass(target, first, end)
            front.is_searching = False
        data = self.header.to_bytes() + range_coder.written(coder)
        bits = dict(zip(BIT_KINDS, front.writer.spent.array.tolist(), strict=True))
        return Encoded(self.header, data, bits, planes, self.picture, coder)

    def _new_writer(self) -> RangeCoder:
        canvas, front = self.canvas, self.front
        inherit(front.contexts, self.history.inheritance, canvas)
        coder = range_coder.writer_into(front.contexts.array[0].copy(), self.room)
        front.writer.attach(canvas, coder)
        _open_frame(coder, canvas)
        return coder

    def accept(self, encoded: Encoded) -> None:
        """Make the frame that was coded last count."""
        keep_frame(self.history, self.canvas)
        if self.canvas.repeated == NO_REPEAT:
            left = contexts_left_by(self.history.inheritance, self.canvas)
            left.array[:] = encoded.coder.contexts.array.ravel()
            bequeath(self.history.inheritance, self.canvas)

    def checkpoint(self) -> Callable[[], None]:
        """A function that restores the history. The pictures kept now stay as long as it does."""
        history, inheritance = self.history, self.history.inheritance
        lives = {picture: picture.lives for picture in history.pictures if picture.lives}
        order, places = history.order, inheritance.places
        contexts = inheritance.contexts.array.copy()

        def rewind() -> None:
            for picture in history.pictures:
                picture.lives = lives.get(picture, 0)
            history.order, inheritance.places = order, places
            inheritance.contexts.array[:] = contexts

        _hold(lives, 1)
        weakref.finalize(rewind, _hold, lives, -1)
        return rewind

    def _make_pass(self, target: Target, first: int, end: int) -> None:
        for hand, observer in zip(self.hands, self.observers.get(end, ()), strict=False):
            observer.update(canvas=self.canvas, target=target)
            hand.observer = observer
        self.counters.fill(0)
        self.front.current.update(first=first, end=end)
        self.front.first_job = self.crew.count
        self.crew.post(self.canvas.rows)
        self.crew.work(partial(_take_rows, self.hands[0], self.front, self.canvas.rows))
