"""A frame's log: its blocks, its levels and its picture at every stage, for those who look inside.

Encoder and decoder fill it in with these same kernels, and only where `canvas.is_logged`.
"""

import numpy as np

from codec.bits.range_coder import RangeCoder
from codec.dsp.blocks import LANES
from codec.dsp.plane import Plane, copy_rows
from codec.hybrid.format.block import CELL, ROOT, Block
from codec.hybrid.format.canvas import Canvas, Log
from codec.hybrid.format.elements import ENTRY_SIZE
from codec.hybrid.format.filters.chain import FILTER_COUNT
from codec.hybrid.format.reconstruction import predict_again
from codec.hybrid.format.sequence import shift_y, size_planes
from codec.hybrid.format.worker import Worker
from codec.kernels import allocate, inner

MOST_ELEMENTS_PER_SAMPLE = 4
"""A sample seldom has more than a magnitude and a sign. Memory that is not used is not touched."""


def keep_log(canvas: Canvas) -> None:
    """Have every frame on this canvas logged."""
    sequence = canvas.sequence

    def planes() -> tuple[Plane, ...]:
        blank = tuple(Plane() for _ in range(3))
        size_planes(blank, sequence, LANES, LANES)
        return blank

    canvas.is_logged = True
    canvas.log = Log(
        blocks=allocate(Block, sequence.width * sequence.height // (CELL * CELL)),
        levels=planes(),
        prediction=planes(),
        unfiltered=planes(),
        filtered=tuple(plane for _ in range(FILTER_COUNT) for plane in planes()),
    )


def start_log(canvas: Canvas, coder: RangeCoder) -> None:
    """Empty the log, and give a trace to the coder that will write or read the frame."""
    sequence, log = canvas.sequence, canvas.log
    log.block_count = log.predicted_count = 0
    for plane in log.levels[: sequence.plane_count]:
        plane.corner(plane.width, plane.height).fill(0)
    samples = sequence.plane_count * sequence.width * sequence.height
    room = MOST_ELEMENTS_PER_SAMPLE * samples + 4096
    coder.update(trace=np.empty((room, ENTRY_SIZE), np.int64), trace_room=room, traced=0)


@inner
def log_row(work: Worker, row: int) -> None:
    """Note a row of roots that is reconstructed, before any filter has touched it."""
    canvas, log = work.canvas, work.canvas.log
    top, bottom = row * ROOT, min((row + 1) * ROOT, work.sequence.height)
    while log.predicted_count < log.block_count and log.blocks[log.predicted_count].y < bottom:
        for plane in range(work.sequence.plane_count):
            predict_again(log.prediction[plane], work, log.blocks[log.predicted_count], plane)
        log.predicted_count += 1
    for plane in range(work.sequence.plane_count):
        shift = shift_y(work.sequence, plane)
        copy_rows(log.unfiltered[plane], canvas.planes[plane], top >> shift, bottom >> shift)


@inner
def log_repeat(canvas: Canvas) -> None:
    """A repeated frame is its reference at every stage."""
    log = canvas.log
    for plane in range(canvas.sequence.plane_count):
        source = canvas.references[canvas.repeated].planes[plane]
        copy_rows(log.prediction[plane], source, 0, source.height)
        copy_rows(log.unfiltered[plane], source, 0, source.height)
        for index in range(FILTER_COUNT):
            copy_rows(log.filtered[3 * index + plane], source, 0, source.height)
