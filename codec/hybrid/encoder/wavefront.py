"""The encoder's threads: rows of roots as jobs, of several frames at a time.

A frame's rows are searched as a wavefront, each `Target.lead` roots behind the row above. Whoever
ends a row writes it and filters the row above, while the others search on. A frame starts once its
contexts are there, and follows its references down. The bytes do not depend on who does what.
"""

from codec.bits.range_coder import RangeCoder
from codec.hybrid.encoder.filters.chain import Pass, pass_row
from codec.hybrid.encoder.filters.fitting import Observer
from codec.hybrid.encoder.search.prices import (
    CONTEXT_ROOM,
    hand_down,
    rehearse_root,
    take_up_prices,
)
from codec.hybrid.encoder.search.state import Searcher, Target
from codec.hybrid.encoder.search.tree import search_root
from codec.hybrid.format.block import ROOT
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.filters.chain import FILTER_COUNT, code_filters, connect_filters
from codec.hybrid.format.frame_syntax import code_row
from codec.hybrid.format.inheritance import bequeath, inherit, is_due
from codec.hybrid.format.log import log_row
from codec.hybrid.format.numbering import code_frame_number
from codec.hybrid.format.reconstruction import keep_prediction
from codec.hybrid.format.references import History, code_whether_background
from codec.hybrid.format.screen.frames import code_frame_kind, rows_to_filter
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, Struct, UInt16, inner, kernel, zeros
from codec.kernels.crew import Jobs, Pace, idle, post, wait_for
from codec.kernels.intrinsics import advance, advance_from, look_at

NONE = -1
USUAL_REACH = 40
"""How many luma rows below a row of roots its vectors are expected to reach."""


class ThreadState(Struct):
    searcher: Searcher
    number: int
    frame: int
    """The `Wavefront.frame` whose tables of rates the searcher has."""


class Wavefront(Struct):
    """A frame under way. Its rows are coded in the first pass, and filtered in any others."""

    writer: Worker = zeros()
    target: Target
    frame: int
    """Its number in coding order, from 1."""
    jobs: Jobs = zeros()
    opening_job: int
    first_job: int
    """The numbers of the job for row 0: in the frame's first pass, and in the current one."""
    current: Pass
    observers: tuple[Observer, ...]
    """For each thread, the statistics that it gathers for the next filter to be fitted."""
    contexts: Span[UInt16]
    """The search's contexts: those that the frame starts with, or on a screen a set for each
    row."""
    done: Span[int]
    """How many rows have ended the current pass, not counting the last."""
    is_finished: Span[int]
    written: Span[int]
    """How many rows the writer has coded."""
    searched: Span[int]
    """For each row, how many of its roots have been searched."""


class FrameRing(Struct):
    """The frames under way."""

    history: History = zeros()
    fronts: tuple[Wavefront, ...]
    length: int
    oldest: int
    """The index of the earliest frame, whose jobs come first."""
    pace: Pace
    patience: int
    """How many times a helper finds no job before it leaves, once all frames are finished."""
    started: int
    finished: Span[int] = zeros()
    is_abandoned: Span[int] = zeros()


@kernel
def open_frame(coder: RangeCoder, canvas: Canvas) -> None:
    code_frame_kind(coder, canvas)
    code_frame_number(coder, canvas)
    code_whether_background(coder, canvas)


@inner
def _take_contexts(ring: FrameRing, front: Wavefront) -> None:
    inherit(ring.history.inheritance, front.writer.turn, ring.pace)
    for i in range(CONTEXT_ROOM):
        front.contexts[i] = front.writer.coder.contexts[i]


@inner
def _search_row(thread: ThreadState, front: Wavefront, row: int) -> None:
    """Search a row's roots behind the row above, and post the next row once that can start."""
    searcher, canvas = thread.searcher, front.writer.canvas
    columns, lead = canvas.sequence.columns, front.target.lead
    rehearses = canvas.is_screen | searcher.effort.rehearses
    contexts = front.contexts + rehearses * row * CONTEXT_ROOM
    if rehearses or thread.frame != front.frame:
        take_up_prices(searcher, contexts)
        thread.frame = front.frame
    for column in range(columns):
        if row:
            wait_for(front.searched + (row - 1), min(column + lead, columns), front.writer.pace)
        search_root(searcher, column, row)
        if rehearses:
            rehearse_root(searcher, column, row)
        advance(front.searched + row, 1)
        if column + 1 == min(lead, columns) and row + 1 < canvas.sequence.rows:
            if rehearses:
                hand_down(contexts)
            post(front.jobs, 1)


@inner
def _code_row(thread: ThreadState, front: Wavefront, row: int) -> None:
    """Search a row, write it once the row above is written, and filter what that sets free."""
    _search_row(thread, front, row)
    keep_prediction(thread.searcher.work, row)
    wait_for(front.written, row, front.writer.pace)
    code_row(front.writer, row)
    if front.writer.canvas.is_logged:
        log_row(front.writer, row)
    advance(front.written, 1)
    top, bottom = rows_to_filter(front.writer.canvas, row)
    for finished in range(top, bottom):
        pass_row(thread.searcher.work, front.current, front.observers[thread.number], finished)


@inner
def _close_frame(ring: FrameRing, front: Wavefront) -> None:
    code_filters(front.writer)
    bequeath(ring.history.inheritance, front.writer.turn)
    advance(ring.finished, 1)
    advance(front.is_finished, 1)


@inner
def do_job(thread: ThreadState, ring: FrameRing, front: Wavefront, job: int) -> bool:
    """Code or filter one row. Returns whether that ends a pass after which a filter is fitted."""
    canvas, observer, row = (
        front.writer.canvas,
        front.observers[thread.number],
        job - front.first_job,
    )
    thread.searcher.work.canvas = observer.canvas = canvas
    thread.searcher.target = observer.target = front.target
    thread.searcher.effort = front.target.effort
    if job == front.opening_job:
        connect_filters(canvas)
        _take_contexts(ring, front)
    if front.first_job == front.opening_job:
        _code_row(thread, front, row)
    else:
        pass_row(thread.searcher.work, front.current, observer, row)
    if row + 1 < canvas.sequence.rows:
        advance(front.done, 1)
        return False
    wait_for(front.done, row, ring.pace)
    if front.current.end < FILTER_COUNT:
        return True
    _close_frame(ring, front)
    return False


@inner
def _can_start(ring: FrameRing, front: Wavefront, job: int) -> bool:
    """Whether a job is unlikely to wait for earlier frames. A long vector still may."""
    canvas, row = front.writer.canvas, job - front.opening_job
    # A screen's settled blocks are predicted without waiting, so its references must be whole.
    reach = canvas.sequence.height if canvas.is_screen else USUAL_REACH
    needed = min((row + 1) * ROOT + reach, canvas.sequence.height)
    for index in range(canvas.reference_count):
        if look_at(canvas.references[index].ready) < needed:
            return False
    return row > 0 or is_due(ring.history.inheritance, front.writer.turn)


@inner
def free_job(ring: FrameRing) -> tuple[int, int]:
    """Take a job that can be done now, of the oldest frame that has any.

    Returns the frame's index in the ring and the job's number, or NONE for both.
    """
    oldest = ring.oldest
    for later in range(ring.length):
        index = (oldest + later) % ring.length
        front = ring.fronts[index]
        job = look_at(front.jobs.taken)
        is_free = job < look_at(front.jobs.posted) and _can_start(ring, front, job)
        if is_free and advance_from(front.jobs.taken, job):
            return index, job
    return NONE, NONE


@inner
def _is_needed(ring: FrameRing, awaited: int, offers: int) -> bool:
    if look_at(ring.is_abandoned):
        return False
    if awaited == NONE:
        lingers = offers < ring.patience and not ring.pace.is_slow
        return lingers or look_at(ring.finished) < ring.started
    return not look_at(ring.fronts[awaited].is_finished)


@kernel
def take_rows(thread: ThreadState, ring: FrameRing, awaited: int) -> int:
    """Do jobs until frame `awaited` is finished. A helper passes NONE, and stays while jobs come.

    Returns NONE, or returns early with the index of a frame whose next filter is to be fitted.
    """
    offers = 0
    while _is_needed(ring, awaited, offers):
        index, job = free_job(ring)
        offers = offers + 1 if job == NONE else 0
        if job == NONE:
            idle(ring.pace, offers)
        elif do_job(thread, ring, ring.fronts[index], job):
            return index
    return NONE
