"""Encodes one frame on several threads.

Rows of roots are searched as a wavefront, each two roots behind the row above. Whoever ends a row
writes it and filters the row above, while the others search on. Choices are priced by the contexts
that the frame starts with, so the bytes do not depend on the number of threads.
"""

from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np

from codec.bits import range_coder
from codec.frame import Planes, VideoFormat
from codec.hybrid.canvas import Picture, PicturePool, blank_canvas
from codec.hybrid.finishing import finish_band, new_output, settle_row
from codec.hybrid.references import FrameHeader, History
from codec.hybrid.search.filters import CLASSES, TERMS, Observer, fit_filters, observe_band
from codec.hybrid.search.points import tabulate_costs
from codec.hybrid.search.state import Effort, Searcher, Target
from codec.hybrid.search.tree import search_root
from codec.hybrid.syntax.filters import code_filters
from codec.hybrid.syntax.tree import code_row
from codec.hybrid.tools import Tools
from codec.hybrid.worker import BIT_KINDS, Worker
from codec.kernels import Float32, Span, Struct, inner, kernel, zeros
from codec.kernels.crew import FOREVER, PATIENCE, Crew, Jobs, take_job, wait_for
from codec.kernels.intrinsics import advance

MOST_BYTES_PER_SAMPLE = 4


class _Hand(Struct):
    """What one thread works with."""

    searcher: Searcher
    observer: Observer


class _Wavefront(Struct):
    """A job is a row of roots: first to be coded, then, with the Wiener filter, to be filtered."""

    writer: Worker = zeros()
    first_job: int
    sums: Span[Float32]
    """For each row, what the Wiener filters are fitted to."""
    done: Span[int]
    written: Span[int]
    settled: Span[int]
    searched: Span[int]
    """For each row, how many of its roots."""


@inner
def _settle(hand: _Hand, front: _Wavefront, row: int) -> None:
    searcher, observer = hand.searcher, hand.observer
    wait_for(front.settled, row)
    settle_row(searcher.work, row)
    advance(front.settled, 1)
    if searcher.work.canvas.tools.wiener:
        observe_band(observer, front.sums + row * CLASSES * TERMS * TERMS, row)
    else:
        finish_band(searcher.work.canvas, row)


@inner
def _code_row(hand: _Hand, front: _Wavefront, row: int) -> None:
    searcher, canvas = hand.searcher, hand.searcher.work.canvas
    tabulate_costs(searcher.points)
    for column in range(canvas.columns):
        if row:
            wait_for(front.searched + (row - 1), min(column + 2, canvas.columns))
        search_root(searcher, column, row)
        advance(front.searched + row, 1)
    wait_for(front.written, row)
    code_row(front.writer, row)
    advance(front.written, 1)
    for above in range(max(row - 1, 0), row + (row == canvas.rows - 1)):
        _settle(hand, front, above)


@kernel
def _take_rows(hand: _Hand, front: _Wavefront, awaited: int, jobs: Jobs) -> None:
    """Whoever posted jobs awaits them. A helper awaits none, and stays for the next frame's."""
    patience = 0 if awaited else PATIENCE
    job = take_job(jobs, patience)
    while job >= 0:
        canvas, row = front.writer.canvas, job - front.first_job
        if row < canvas.rows:
            _code_row(hand, front, row)
        else:
            if row == canvas.rows:
                code_filters(front.writer)
            finish_band(canvas, row - canvas.rows)
        advance(front.done, 1)
        job = take_job(jobs, patience)
    if awaited:
        wait_for(front.done, awaited)


class Encoded(NamedTuple):
    header: FrameHeader
    data: bytes
    bits: dict[str, float]
    planes: Planes
    picture: Picture
    contexts: np.ndarray
    tally: np.ndarray


class FrameEncoder:
    def __init__(
        self, format: VideoFormat, tools: Tools, effort: Effort, pool: Executor, threads: int
    ) -> None:
        self.format, self.effort = format, effort
        self.canvas = canvas = blank_canvas(format, tools)
        self.pictures = PicturePool(format)
        self.history = History()
        samples = canvas.plane_count * canvas.width * canvas.height
        self.room = np.empty(MOST_BYTES_PER_SAMPLE * samples + 4096, np.uint8)
        self.counters = counters = np.zeros(3 + canvas.rows, np.int64)
        self.front = _Wavefront(
            sums=np.zeros((canvas.rows, CLASSES, TERMS, TERMS), np.float32),
            done=counters,
            written=counters[1:],
            settled=counters[2:],
            searched=counters[3:],
        )
        spacing = max(canvas.width * canvas.height // effort.wiener_samples, 1)
        self.hands = [
            _Hand(searcher=Searcher(effort), observer=Observer(canvas=canvas, spacing=spacing))
            for _ in range(min(threads, canvas.rows))
        ]
        helpers = [partial(_take_rows, hand, self.front, 0) for hand in self.hands[1:]]
        self.crew = Crew(helpers, pool, lambda: counters.fill(FOREVER))

    def encode(self, target: Target, header: FrameHeader, qps: np.ndarray) -> Encoded:
        """Code a frame with a fractional QP for each root. It counts once it is accepted."""
        canvas, front, picture = self.canvas, self.front, self.pictures.take()
        self.history.prepare(canvas, header, picture)
        self._set_qps(target, qps)
        planes = new_output(canvas, self.format)
        contexts = self.history.starting_contexts(header).copy()
        coder = range_coder.writer_into(contexts, self.room)
        front.writer.attach(canvas, coder)
        for hand in self.hands:
            searcher, hand.observer.source = hand.searcher, target.planes
            searcher.work.attach(canvas, range_coder.estimator(contexts))
            searcher.target, searcher.points.is_tabulated = target, False

        self.counters.fill(0)
        front.first_job = self.crew.count
        self._do_rows()
        if canvas.tools.wiener:
            price = target.prices.array.mean() * self.hands[0].observer.spacing
            fit_filters(canvas, front.sums.array.sum(0), price)
            front.sums.array.fill(0)
            self._do_rows()

        data = header.to_bytes() + range_coder.written(coder)
        bits = dict(zip(BIT_KINDS, front.writer.spent.array.tolist(), strict=True))
        bits["modes"] = max(8 * len(data) - sum(bits.values()), 0)
        return Encoded(header, data, bits, planes, picture, contexts, coder.tally.array)

    def accept(self, encoded: Encoded) -> None:
        self.history.add(encoded.header, encoded.picture, encoded.contexts)

    def _set_qps(self, target: Target, qps: np.ndarray) -> None:
        canvas = self.canvas
        canvas.root_qps.array[:] = np.rint(qps) if canvas.tools.block_qp else canvas.qp
        canvas.varies_qp = bool((canvas.root_qps.array != canvas.qp).any())
        lambdas = self.effort.bit_worth * 16 * 2 ** ((qps - 4) / 3)  # in 10-bit samples
        target.update(prices=(range_coder.BIT / lambdas).astype(np.float32))

    def _do_rows(self) -> None:
        self.crew.post(self.canvas.rows)
        awaited = self.crew.count - self.front.first_job
        self.crew.work(partial(_take_rows, self.hands[0], self.front, awaited))
