"""The three steps from a packet to its frame: it is started, read whole, and reconstructed.

Frames are started in turn. Each is read as soon as its contexts and its reference's motion are
there, and its rows are reconstructed as soon as the rows that they refer to are finished.
"""

from codec.bits.range_coder import RangeCoder, start_reading
from codec.hybrid.decoder.display import Display, admit
from codec.hybrid.format.backlog import allocate_backlog
from codec.hybrid.format.block import ROOT, Block, first_hypothesis, second_hypothesis
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.filters.chain import (
    OWN_INDEX,
    apply_filter,
    code_filters,
    connect_filters,
    rest_idle_filters,
    runs_filter,
)
from codec.hybrid.format.frame_syntax import code_row
from codec.hybrid.format.header import HEADER_SIZE, TOO_SHORT, read_header, starts_afresh
from codec.hybrid.format.inheritance import bequeath, contexts_for, inherit, take_turn
from codec.hybrid.format.inter.temporal import second_reference
from codec.hybrid.format.log import log_repeat, log_row
from codec.hybrid.format.numbering import code_frame_number
from codec.hybrid.format.output import finish_band, repeat_reference
from codec.hybrid.format.reconstruction import keep_prediction, reconstruct_block
from codec.hybrid.format.references import History, begin_frame, code_whether_background, keep_frame
from codec.hybrid.format.screen.frames import NO_REPEAT, code_frame_kind, rows_to_filter
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import TEMPORAL_LAYERS
from codec.kernels import Span, Struct, UInt8, inline, inner, zeros
from codec.kernels.crew import wait_for
from codec.kernels.intrinsics import advance
from codec.motion.interpolation import TAPS
from codec.motion.vectors import PIXEL_BITS, vector_y

DAMAGE = (
    "",
    TOO_SHORT,
    "a frame and its packet disagree on whether it is a key frame",
    "a frame's place in the display order makes no sense",
    "a frame that later ones depend on is missing",
)
INTACT, SHORT, MISLABELLED, MISPLACED, MISSING = range(len(DAMAGE))


class Stream(Struct):
    """What is carried from frame to frame."""

    history: History = zeros()
    display: Display = zeros()


def reader_on(canvas: Canvas) -> Worker:
    work = Worker()
    work.attach(canvas, RangeCoder())
    allocate_backlog(work.backlog, canvas.sequence)
    return work


@inner
def start_frame(
    stream: Stream, work: Worker, picture: Picture, data: Span[UInt8], size: int, is_key: int
) -> int:
    """Read a frame's header, choose its references, and queue it for its contexts.

    Returns an index into DAMAGE. The data must stay until the frame has been read.
    """
    if size < HEADER_SIZE:
        return SHORT
    header = read_header(data)
    if starts_afresh(header) != (is_key != 0):
        return MISLABELLED
    if not begin_frame(stream.history, work.canvas, header, picture):
        return MISPLACED
    start_reading(work.coder, data + HEADER_SIZE, size - HEADER_SIZE)
    code_frame_kind(work.coder, work.canvas)
    if not code_frame_number(work.coder, work.canvas):
        return MISSING
    if not admit(stream.display, picture.order, is_key, uses(work.sequence, TEMPORAL_LAYERS)):
        return MISPLACED
    code_whether_background(work.coder, work.canvas)
    keep_frame(stream.history, work.canvas)
    work.backlog.block_count = 0
    if work.canvas.repeated == NO_REPEAT:
        take_turn(stream.history.inheritance, work.turn, work.canvas)
    return INTACT


@inner
def read_frame(stream: Stream, work: Worker) -> None:
    """Parse the whole frame: its blocks onto the canvas, and its levels into the backlog."""
    canvas, inheritance = work.canvas, stream.history.inheritance
    if canvas.repeated != NO_REPEAT:
        return
    inherit(inheritance, work.turn, work.pace)
    work.coder.contexts, work.backlog.position = contexts_for(inheritance, work.turn), 0
    for row in range(canvas.sequence.rows):
        if canvas.reference_count:
            wait_for(canvas.references[second_reference(canvas)].rows_read, row + 1, work.pace)
        code_row(work, row)
        advance(canvas.picture.rows_read, 1)
    code_filters(work)
    bequeath(inheritance, work.turn)


@inline
def parsed_block(work: Worker, number: int) -> Block:
    """A block of the frame that has been read, by its number in coding order."""
    return work.canvas.cells[work.backlog.first_cells[number]]


@inner
def _survey_row(work: Worker, first: int, row: int) -> tuple[int, int]:
    """The first block after a row of roots, and the most pixels that the row's vectors go down."""
    end, reach = first, 0
    while end < work.backlog.block_count and parsed_block(work, end).y < (row + 1) * ROOT:
        motion = parsed_block(work, end).motion
        down = max(vector_y(first_hypothesis(motion)), vector_y(second_hypothesis(motion)))
        reach = max(reach, down)
        end += 1
    return end, reach >> PIXEL_BITS


@inner
def finish_row(work: Worker, row: int) -> None:
    """Apply a user's loop filter, if any, to a row of roots, and output the row."""
    apply_filter(work, OWN_INDEX, row)
    finish_band(work, row)


@inner
def _filter_row(work: Worker, row: int) -> None:
    for index in range(OWN_INDEX):
        apply_filter(work, index, row)
    if not runs_filter(work.canvas, OWN_INDEX):
        finish_row(work, row)


@inner
def reconstruct_frame(work: Worker) -> None:
    """Where a user's loop filter has work, this stops before it: see `finish_row`."""
    canvas, first = work.canvas, 0
    sequence = canvas.sequence
    if canvas.repeated != NO_REPEAT:
        wait_for(canvas.references[canvas.repeated].ready, sequence.height, work.pace)
        repeat_reference(work)
        if canvas.is_logged:
            log_repeat(canvas)
        advance(canvas.picture.ready, sequence.height)
        return
    work.backlog.position = 0
    rest_idle_filters(canvas)
    connect_filters(canvas)
    for row in range(sequence.rows):
        end, reach = _survey_row(work, first, row)
        needed = min((row + 1) * ROOT + reach + 2 * TAPS, sequence.height)
        for reference in range(canvas.reference_count):
            wait_for(canvas.references[reference].ready, needed, work.pace)
        for index in range(first, end):
            reconstruct_block(work, parsed_block(work, index))
        keep_prediction(work, row)
        if canvas.is_logged:
            log_row(work, row)
        first, (top, bottom) = end, rows_to_filter(canvas, row)
        for finished in range(top, bottom):
            _filter_row(work, finished)
