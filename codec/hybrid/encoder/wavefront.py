"""The encoder's threads: rows of roots as jobs, of several frames at a time.

A frame's rows are searched as a wavefront, each two roots behind the row above. Whoever ends a row
writes it and filters the row above, while the others search on. A frame starts once its contexts
are there, and follows its references down. The bytes do not depend on who does what.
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
from codec.hybrid.format.references import History
from codec.hybrid.format.screen.frames import code_frame_kind, rows_to_filter
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, Struct, UInt16, inner, kernel, zeros
from codec.kernels.crew import Jobs, idle, post, wait_for
from codec.kernels.intrinsics import advance, advance_from, look_at

NONE = -1
USUAL_REACH = 40


class Hand(Struct):
    """What one thread works with."""

    searcher: Searcher
    number: int
    frame: int
    """The one whose prices the searcher has."""


class Front(Struct):
    """A frame under way. Its rows are coded in the first pass, and filtered in any others."""

    writer: Worker = zeros()
    target: Target
    frame: int
    """Counted from 1 in coding order."""
    jobs: Jobs = zeros()
    opening_job: int
    first_job: int
    """Of the frame, and of the current pass."""
    current: Pass
    observers: tuple[Observer, ...]
    """One for each hand."""
    contexts: Span[UInt16]
    """Those that the frame starts with, and then those that each row is handed."""
    done: Span[int]
    is_finished: Span[int]
    written: Span[int]
    searched: Span[int]
    """For each row, how many of its roots."""


class Line(Struct):
    """The frames under way, in a ring."""

    history: History = zeros()
    fronts: tuple[Front, ...]
    length: int
    oldest: int
    patience: int
    started: int
    finished: Span[int] = zeros()
    is_abandoned: Span[int] = zeros()


@kernel
def open_frame(coder: RangeCoder, canvas: Canvas) -> None:
    code_frame_kind(coder, canvas)


@inner
def _take_contexts(line: Line, front: Front) -> None:
    inherit(line.history.inheritance, front.writer.turn)
    for i in range(CONTEXT_ROOM):
        front.contexts[i] = front.writer.coder.contexts[i]


@inner
def _search_row(hand: Hand, front: Front, row: int) -> None:
    searcher, canvas = hand.searcher, front.writer.canvas
    columns, lead, rehearses = canvas.sequence.columns, front.target.lead, canvas.is_screen
    contexts = front.contexts + rehearses * row * CONTEXT_ROOM
    if rehearses or hand.frame != front.frame:
        take_up_prices(searcher, contexts)
        hand.frame = front.frame
    for column in range(columns):
        if row:
            wait_for(front.searched + (row - 1), min(column + lead, columns))
        search_root(searcher, column, row)
        if rehearses:
            rehearse_root(searcher, column, row)
        advance(front.searched + row, 1)
        if column + 1 == min(lead, columns) and row + 1 < canvas.sequence.rows:
            if rehearses:
                hand_down(contexts)
            post(front.jobs, 1)


@inner
def _code_row(hand: Hand, front: Front, row: int) -> None:
    _search_row(hand, front, row)
    wait_for(front.written, row)
    code_row(front.writer, row)
    if front.writer.canvas.is_logged:
        log_row(front.writer, row)
    advance(front.written, 1)
    top, bottom = rows_to_filter(front.writer.canvas, row)
    for finished in range(top, bottom):
        pass_row(hand.searcher.work, front.current, front.observers[hand.number], finished)


@inner
def _close_frame(line: Line, front: Front) -> None:
    code_filters(front.writer)
    bequeath(line.history.inheritance, front.writer.turn)
    advance(line.finished, 1)
    advance(front.is_finished, 1)


@inner
def do_job(hand: Hand, line: Line, front: Front, job: int) -> bool:
    """Returns whether that has ended a pass which is not the last."""
    canvas, observer, row = front.writer.canvas, front.observers[hand.number], job - front.first_job
    hand.searcher.work.canvas = observer.canvas = canvas
    hand.searcher.target = observer.target = front.target
    if job == front.opening_job:
        connect_filters(canvas)
        _take_contexts(line, front)
    if front.first_job == front.opening_job:
        _code_row(hand, front, row)
    else:
        pass_row(hand.searcher.work, front.current, observer, row)
    if row + 1 < canvas.sequence.rows:
        advance(front.done, 1)
        return False
    wait_for(front.done, row)
    if front.current.end < FILTER_COUNT:
        return True
    _close_frame(line, front)
    return False


@inner
def _can_start(line: Line, front: Front, job: int) -> bool:
    """Whether a job is unlikely to wait for earlier frames. A long vector still may."""
    canvas, row = front.writer.canvas, job - front.opening_job
    reach = (
        canvas.sequence.height if canvas.is_screen else USUAL_REACH
    )  # A screen's moves never wait.
    needed = min((row + 1) * ROOT + reach, canvas.sequence.height)
    for index in range(canvas.reference_count):
        if look_at(canvas.references[index].ready) < needed:
            return False
    return row > 0 or is_due(line.history.inheritance, front.writer.turn)


@inner
def free_job(line: Line) -> tuple[int, int]:
    """Take one that can be done now, of the oldest frame that has any. Gives its front too."""
    oldest = line.oldest
    for later in range(line.length):
        index = (oldest + later) % line.length
        front = line.fronts[index]
        job = look_at(front.jobs.taken)
        is_free = job < look_at(front.jobs.posted) and _can_start(line, front, job)
        if is_free and advance_from(front.jobs.taken, job):
            return index, job
    return NONE, NONE


@inner
def _is_needed(line: Line, awaited: int, offers: int) -> bool:
    if look_at(line.is_abandoned):
        return False
    if awaited == NONE:
        return offers < line.patience or look_at(line.finished) < line.started
    return not look_at(line.fronts[awaited].is_finished)


@kernel
def take_rows(hand: Hand, line: Line, awaited: int) -> int:
    """Work until the front `awaited` is finished; a helper, which awaits NONE, while jobs come.

    Returns early with a front whose next filter is to be fitted, and else with NONE.
    """
    offers = 0
    while _is_needed(line, awaited, offers):
        index, job = free_job(line)
        offers = offers + 1 if job == NONE else 0
        if job == NONE:
            idle(offers)
        elif do_job(hand, line, line.fronts[index], job):
            return index
    return NONE
