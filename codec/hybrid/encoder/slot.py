"""The memory that one frame is coded in, and its passes: one more for each fitted filter."""

import numpy as np

from codec.bits.range_coder import CONTEXT_SIZE, RangeCoder
from codec.frame import VideoFormat
from codec.hybrid.encoder.filters.chain import Pass, fitters_for
from codec.hybrid.encoder.filters.fitting import Observer, Workplace
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.encoder.search.state import Effort
from codec.hybrid.encoder.wavefront import Wavefront
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import context_count
from codec.hybrid.format.filters.chain import FILTER_COUNT, LOOP_FILTERS
from codec.hybrid.loop_filter import LoopFilter
from codec.kernels.crew import post

MOST_BYTES_PER_SAMPLE = 4


class Slot:
    def __init__(
        self,
        format: VideoFormat,
        canvas: Canvas,
        effort: Effort,
        own_filter: LoopFilter | None,
        threads: int,
    ) -> None:
        sequence = canvas.sequence
        self.canvas, self.intake = canvas, Intake(format)
        samples = sequence.plane_count * sequence.width * sequence.height
        self.room = np.empty(MOST_BYTES_PER_SAMPLE * samples + 4096, np.uint8)
        self.counters = counters = np.zeros(3 + FILTER_COUNT + sequence.rows, np.int64)
        self.front = Wavefront(
            done=counters,
            is_finished=counters[1:],
            written=counters[2:],
            current=Pass(filtered=counters[3:]),
            searched=counters[3 + FILTER_COUNT :],
            contexts=np.empty((sequence.rows, context_count(), CONTEXT_SIZE), np.uint16),
        )
        self.front.writer.attach(canvas, RangeCoder())
        self.fitters = fitters_for(Workplace(self.front.writer, format, effort, own_filter))
        makers = {index: fitter.new_observer for index, fitter in self.fitters.items()}
        self.observers = {
            end: tuple(make() for _ in range(threads))
            for end, make in (makers | {FILTER_COUNT: Observer}).items()
        }
        """The threads' observers for each pass, keyed by its `Pass.end`."""

    def post_first_pass(self) -> None:
        resting = [i for i in self.fitters if self.canvas.resting & LOOP_FILTERS[i].flag]
        for index in resting:
            self.fitters[index].rest()
        self.ends = (end for end in self.observers if end not in resting)
        self.front.opening_job = self._ready_pass(0)
        post(self.front.jobs, 1)  # Each row posts the next, once that need not wait.

    def post_next_pass(self) -> None:
        self.fitters[self.front.current.end].fit(self.front.target)
        self._ready_pass(self.front.current.end)
        post(self.front.jobs, self.canvas.sequence.rows)

    def _ready_pass(self, first: int) -> int:
        front, end = self.front, next(self.ends)
        self.counters.fill(0)
        front.current.update(first=first, end=end)
        front.update(observers=self.observers[end], first_job=front.jobs.posted.array.item())
        return front.first_job
