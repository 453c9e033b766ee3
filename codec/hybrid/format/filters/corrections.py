"""Loop filters that offer a correction for each sample, of which the encoder takes what pays.

A frame says how strongly each plane is corrected, and in which tiles. A tile is the part of a band
that lies in one column of roots. The corrections are first put into the filter's target.
"""

import numpy as np

from codec.dsp.blocks import Area, clip, shrunk
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.block import ROOT
from codec.hybrid.format.canvas import FilterState
from codec.hybrid.format.elements import code_bit, code_unary
from codec.hybrid.format.filters.bands import band_of
from codec.hybrid.format.sequence import Sequence, shift_x, shift_y
from codec.hybrid.format.worker import Worker
from codec.kernels import Int8, Span, allocate, dual, inline, inner, zeros
from codec.kernels.vectors import load, store

MOST_STRENGTH, STRENGTH_BITS = 7, 2
"""A strength multiplies the corrections, and counts in quarters."""
MOST_CORRECTION = 4095
"""In 14-bit samples: a quarter of the range, so that it fits 16 bits at any strength."""


class Corrections(FilterState):
    plane_count: int
    """How many planes, from the first, the filter corrects."""
    tile_lag: int
    """By how many luma rows the tiles lie above their roots."""
    strengths: Span[int] = zeros(3)
    tiles: Span[Int8]
    """For each tile in raster order, whether it is corrected."""


@dual
def allocate_tiles(state: Corrections, sequence: Sequence, plane_count: int, lag: int) -> None:
    state.plane_count, state.tile_lag = plane_count, lag
    state.tiles = allocate(np.int8, (sequence.rows, sequence.columns))


@inline
def tile_of(state: Corrections, sequence: Sequence, column: int, row: int) -> Area:
    """The tile's area, in luma samples."""
    start, end = band_of(sequence, state.tile_lag, 0, row)
    return Area(column * ROOT, start, min(ROOT, sequence.width - column * ROOT), end - start)


@inner
def _correct(source: Plane, target: Plane, area: Area, strength: int) -> None:
    """Replace the corrections in `target` by `source` plus the corrections at that strength."""
    for y in range(area.y, area.y + area.height):
        for x in range(area.x, area.x + area.width, 4):
            at = sample_at(target, x, y)
            change = (load(at, 4) * strength + (1 << STRENGTH_BITS >> 1)) >> STRENGTH_BITS
            store(at, clip(load(sample_at(source, x, y), 4) + change))


@inline
def correct_tile(state: Corrections, sequence: Sequence, column: int, row: int, band: int) -> None:
    """Turn the corrections in the target into filtered samples, where a tile lies in a band."""
    whole = tile_of(state, sequence, column, row)
    start, end = band_of(sequence, state.rows_after, 0, band)
    top = max(whole.y, start)
    tile = Area(whole.x, top, whole.width, min(whole.y + whole.height, end) - top)
    is_on = state.tiles[row * sequence.columns + column]
    for plane in range(sequence.plane_count):
        area = shrunk(tile, shift_x(sequence, plane), shift_y(sequence, plane))
        _correct(state.source[plane], state.target[plane], area, is_on * state.strengths[plane])


@inline
def corrects_anything(state: Corrections) -> int:
    return state.strengths[0] | state.strengths[1] | state.strengths[2]


@inline
def code_corrections(
    state: Corrections, work: Worker, strength_contexts: int, tile_contexts: int
) -> None:
    """The strengths, and unless all are 0 a flag for each tile, with two neighbours as context."""
    columns, strengths, tiles = work.sequence.columns, state.strengths, state.tiles
    for plane in range(state.plane_count):
        context = strength_contexts + plane * MOST_STRENGTH
        strengths[plane] = code_unary(work.coder, context, MOST_STRENGTH, strengths[plane])
    for i in range(work.sequence.rows * columns):
        left = tiles[i - 1] if i else 1
        context = tile_contexts + left + (tiles[i - columns] if i >= columns else left)
        tiles[i] = code_bit(work.coder, context, tiles[i]) if corrects_anything(state) else 0
