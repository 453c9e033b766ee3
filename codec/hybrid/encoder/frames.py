"""Sets frames up for the encoder's threads, and collects their bytes."""

import weakref
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from codec.bits import range_coder
from codec.bits.range_coder import CONTEXT_SIZE, RangeCoder
from codec.frame import Planes, VideoFormat
from codec.hybrid.encoder.qps import set_qps
from codec.hybrid.encoder.screen.scene import Scene
from codec.hybrid.encoder.search.state import Effort, Searcher, Target
from codec.hybrid.encoder.slot import Slot
from codec.hybrid.encoder.wavefront import NONE, FrameRing, ThreadState, open_frame, take_rows
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.header import FrameHeader
from codec.hybrid.format.inheritance import contexts_for, take_turn
from codec.hybrid.format.log import keep_log, start_log
from codec.hybrid.format.references import begin_frame, hold_pictures, keep_frame
from codec.hybrid.format.screen.frames import NO_REPEAT
from codec.hybrid.format.setup import new_output
from codec.hybrid.format.worker import BIT_KINDS, Worker
from codec.hybrid.inspection.insides import HybridInsides
from codec.hybrid.loop_filter import LoopFilter
from codec.kernels.crew import FOREVER, PATIENCE, Crew

USUAL_LEAD = 2
"""A root needs the one above and to its right, as in H.265's wavefronts."""
SCREEN_ROWS_AT_ONCE = 3
"""A screen has a longer lead, since a row copies and learns only from what is finished above it."""


class Encoded(NamedTuple):
    header: FrameHeader
    data: bytes
    bits: dict[str, float]
    """The bits of each of BIT_KINDS, without the header and the range coder's ending."""
    planes: Planes
    coder: RangeCoder
    insides: HybridInsides | None
    """Only where the encoder is being checked or traced."""


Coming = Callable[[], Encoded]
"""Works until a frame is finished. Frames must be finished in the order of their starts."""


def _hold(pictures: Iterable[Picture], change: int) -> None:
    for picture in pictures:
        picture.holders += change


class FrameEncoder:
    """Has as many frames under way as it is given canvases."""

    def __init__(
        self,
        format: VideoFormat,
        canvases: list[Canvas],
        effort: Effort,
        pool: Executor,
        threads: int,
        own_filter: LoopFilter | None = None,
        keeps_insides: bool = False,
    ) -> None:
        self.keeps_insides = keeps_insides
        for canvas in canvases if keeps_insides or own_filter else ():
            keep_log(canvas)
        self.format, sequence = format, canvases[0].sequence
        threads = min(threads, len(canvases) * sequence.rows)
        self.slots = [Slot(format, canvas, effort, own_filter, threads) for canvas in canvases]
        self.ring = FrameRing(
            fronts=tuple(slot.front for slot in self.slots), length=len(self.slots)
        )
        # With frames at hand, helpers run out of work only when the planning needs their threads.
        self.ring.patience = PATIENCE if len(canvases) == 1 else PATIENCE // 10
        self.history = self.ring.history
        states = [
            ThreadState(searcher=Searcher(sequence, effort), number=n) for n in range(threads)
        ]
        self.take_rows = [partial(_take_rows, each, self.ring, self.slots) for each in states]
        helpers = [partial(each, NONE) for each in self.take_rows[1:]]
        self.crew = Crew(helpers, pool, partial(_abandon, self.ring, self.slots))
        writers = [slot.front.writer for slot in self.slots]
        for waiter in self.ring, *writers, *(each.searcher.work for each in states):
            waiter.pace = self.crew.pace

    def dismiss(self) -> None:
        """Have the helpers leave after the rows at hand."""
        _dismiss(self.ring)

    @property
    def slot(self) -> Slot:
        """The slot of the next frame to start."""
        return self.slots[self.ring.started % len(self.slots)]

    def begin(self, qp: int, layer: int, order: int) -> None:
        """Give the slot's canvas a new frame's picture and references. Order 0 is a key frame."""
        history, canvas = self.history, self.slot.canvas
        self.header = FrameHeader(qp, layer, order and order - history.last_orders[layer])
        if not begin_frame(history, canvas, self.header, history.take_picture(canvas.sequence)):
            raise RuntimeError("a frame was planned without an earlier one to refer to")

    def repeat(self, reference: int, planes: Planes) -> Coming:
        """Make the frame that was begun a repeat of a reference, which comes out as `planes`."""
        canvas, writer = self.slot.canvas, self.slot.front.writer
        canvas.update(repeated=reference, is_screen=False)
        coder = _open_frame(self.slot, range_coder.new_contexts(0))
        keep_frame(self.history, canvas)
        data = self.header.to_bytes() + range_coder.written(coder)
        bits, insides = dict.fromkeys(BIT_KINDS, 0.0), self._insides(writer, self.header)
        return partial(Encoded, self.header, data, bits, planes, coder, insides)

    def _insides(self, writer: Worker, header: FrameHeader) -> HybridInsides | None:
        return HybridInsides(writer, self.format, header) if self.keeps_insides else None

    def start(self, target: Target, qps: np.ndarray) -> tuple[Planes, Coming]:
        """Post the frame that was begun, with a fractional QP for each zone.

        Also gives the planes that it will come out as.
        """
        slot, canvas = self.slot, self.slot.canvas
        canvas.update(repeated=NO_REPEAT, is_screen=isinstance(target.scene, Scene))
        target.lead = max(
            canvas.is_screen * canvas.sequence.columns // SCREEN_ROWS_AT_ONCE, USUAL_LEAD
        )
        set_qps(canvas, target, qps, target.effort.bit_worth)
        planes = new_output(canvas, self.format)
        self._attach_writer(slot)
        hold_pictures(canvas, 1)
        keep_frame(self.history, canvas)
        coming = cache(partial(self._finish, self.slots.index(slot), self.header, planes))
        self.ring.started += 1
        slot.front.update(target=target, frame=self.ring.started)
        slot.post_first_pass()
        self.crew.wake()
        return planes, coming

    def _attach_writer(self, slot: Slot) -> None:
        canvas, writer, inheritance = slot.canvas, slot.front.writer, self.history.inheritance
        take_turn(inheritance, writer.turn, canvas)
        contexts = contexts_for(inheritance, writer.turn).array.reshape(-1, CONTEXT_SIZE)
        _open_frame(slot, contexts)

    def _finish(self, index: int, header: FrameHeader, planes: Planes) -> Encoded:
        self.crew.work(partial(self.take_rows[0], index))
        self.ring.oldest, writer = index + 1, self.slots[index].front.writer
        hold_pictures(writer.canvas, -1)
        data = header.to_bytes() + range_coder.written(writer.coder)
        bits = dict(zip(BIT_KINDS, writer.spent.array.tolist(), strict=True))
        return Encoded(header, data, bits, planes, writer.coder, self._insides(writer, header))

    def checkpoint(self) -> Callable[[], None]:
        """A function that restores the history. The pictures kept now stay as long as it does.

        No frame may be under way, now or then.
        """
        history, inheritance = self.history, self.history.inheritance
        lives = {picture: picture.lives for picture in history.pictures if picture.lives}
        used_tables = inheritance.used_tables
        spans = (history.last_orders, history.forerunners, inheritance.contexts)
        copies = [span.array.copy() for span in spans]

        def rewind() -> None:
            for picture in history.pictures:
                picture.lives = lives.get(picture, 0)
            inheritance.used_tables = used_tables
            for span, copy in zip(spans, copies, strict=True):
                span.array[:] = copy

        _hold(lives, 1)
        weakref.finalize(rewind, _hold, lives, -1)
        return rewind


def _open_frame(slot: Slot, contexts: np.ndarray) -> RangeCoder:
    """Give the slot's writer a fresh coder, and write the frame's kind."""
    coder = range_coder.writer_into(contexts, slot.room)
    slot.front.writer.attach(slot.canvas, coder)
    if slot.canvas.is_logged:
        start_log(slot.canvas, coder)
    open_frame(coder, slot.canvas)
    return coder


def _take_rows(thread: ThreadState, ring: FrameRing, slots: list[Slot], awaited: int) -> None:
    while (index := take_rows(thread, ring, awaited)) != NONE:
        slots[index].post_next_pass()


def _dismiss(ring: FrameRing) -> None:
    ring.is_abandoned.array.fill(True)
    for picture in ring.history.pictures:
        picture.ready.array.fill(FOREVER)


def _abandon(ring: FrameRing, slots: list[Slot]) -> None:
    _dismiss(ring)
    for slot in slots:
        slot.counters.fill(FOREVER)
