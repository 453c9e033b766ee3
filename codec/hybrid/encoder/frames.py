"""Encodes one frame on several threads.

Rows of roots are searched as a wavefront, each two roots behind the row above. Whoever ends a row
writes it and filters the row above, while the others search on. Choices are priced by the contexts
that the frame starts with, so the bytes do not depend on the number of threads.
"""

import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from codec.bits import range_coder
from codec.frame import Planes, VideoFormat
from codec.hybrid.encoder.filters.chain import Pass, fitters_for, pass_row
from codec.hybrid.encoder.filters.fitting import Observer
from codec.hybrid.encoder.qps import set_qps
from codec.hybrid.encoder.quantisers.state import tabulate_rates
from codec.hybrid.encoder.search.state import Effort, Searcher, Target
from codec.hybrid.encoder.search.tree import search_root
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.filters.chain import FILTER_COUNT, code_filters
from codec.hybrid.format.frame_syntax import code_row
from codec.hybrid.format.header import FrameHeader
from codec.hybrid.format.inheritance import bequeath, contexts_left_by, inherit
from codec.hybrid.format.references import History, begin_frame, keep_frame
from codec.hybrid.format.setup import new_output
from codec.hybrid.format.worker import BIT_KINDS, Worker
from codec.kernels import Span, Struct, inner, kernel, zeros
from codec.kernels.crew import FOREVER, PATIENCE, Crew, Jobs, take_job, wait_for
from codec.kernels.intrinsics import advance

MOST_BYTES_PER_SAMPLE = 4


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
    done: Span[int]
    written: Span[int]
    searched: Span[int]
    """For each row, how many of its roots."""


@inner
def _code_row(hand: _Hand, front: _Wavefront, row: int) -> None:
    searcher, canvas = hand.searcher, hand.searcher.work.canvas
    tabulate_rates(searcher.level_search)
    for column in range(canvas.columns):
        if row:
            wait_for(front.searched + (row - 1), min(column + 2, canvas.columns))
        search_root(searcher, column, row)
        advance(front.searched + row, 1)
    wait_for(front.written, row)
    code_row(front.writer, row)
    advance(front.written, 1)
    for above in range(max(row - 1, 0), row + (row == canvas.rows - 1)):
        pass_row(searcher.work, front.current, hand.observer, above)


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
    contexts: np.ndarray
    tally: np.ndarray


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
        )
        self.hands = [_Hand(searcher=Searcher(effort)) for _ in range(min(threads, canvas.rows))]
        self.fitters = fitters_for(canvas, effort)
        self.observers = {
            index: [fitter.new_observer() for _ in self.hands]
            for index, fitter in self.fitters.items()
        }
        helpers = [partial(_take_rows, hand, self.front, 0) for hand in self.hands[1:]]
        self.crew = Crew(helpers, pool, lambda: counters.fill(FOREVER))

    def encode(self, target: Target, header: FrameHeader, qps: np.ndarray) -> Encoded:
        """Code a frame with a fractional QP for each zone. It counts once it is accepted."""
        canvas, front, picture = self.canvas, self.front, self.history.take_picture(self.canvas)
        if not begin_frame(self.history, canvas, header, picture):
            raise RuntimeError("a frame was planned without an earlier one to refer to")
        set_qps(canvas, target, qps, self.effort.bit_worth)
        planes = new_output(canvas, self.format)
        contexts = range_coder.new_contexts(self.history.inheritance.count)
        inherit(Span(contexts), self.history.inheritance, canvas)
        coder = range_coder.writer_into(contexts, self.room)
        front.writer.attach(canvas, coder)
        for hand in self.hands:
            searcher = hand.searcher
            searcher.work.attach(canvas, range_coder.estimator(contexts))
            searcher.target, searcher.level_search.is_tabulated = target, False

        front.is_searching = True
        for first, end in pairwise([0, *self.fitters, FILTER_COUNT]):
            if not front.is_searching:
                self.fitters[first].fit(target)
            self._make_pass(target, first, end)
            front.is_searching = False

        data = header.to_bytes() + range_coder.written(coder)
        bits = dict(zip(BIT_KINDS, front.writer.spent.array.tolist(), strict=True))
        return Encoded(header, data, bits, planes, picture, contexts, coder.tally.array)

    def accept(self, encoded: Encoded) -> None:
        """It must be the frame that was coded last."""
        keep_frame(self.history, self.canvas)
        contexts_left_by(self.history.inheritance, self.canvas).array[:] = encoded.contexts.ravel()
        bequeath(self.history.inheritance, self.canvas)

    def checkpoint(self) -> Callable[[], None]:
        """A function that restores the history. The pictures kept now stay as long as it does."""
        history, inheritance = self.history, self.history.inheritance
        lives = {picture: picture.lives for picture in history.pictures if picture.lives}
        order, layers = history.order, inheritance.layers
        contexts = inheritance.contexts.array.copy()

        def rewind() -> None:
            for picture in history.pictures:
                picture.lives = lives.get(picture, 0)
            history.order, inheritance.layers = order, layers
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
