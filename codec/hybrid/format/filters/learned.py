"""The loop filter that was trained beforehand, after the neural filters that JVET is studying.

The network sees samples in units of the quantizer's step, so one set of weights serves every QP.
It corrects luma, and chroma that is halved both ways. A frame says how strongly for each plane, and
in which tiles. A tile is what one column of roots has of a band.
"""

import numpy as np

from codec.bits.range_coder import code_bit, code_unary
from codec.dsp.blocks import Area, Samples, clamp, clip, shrunk
from codec.dsp.plane import Plane, sample_at
from codec.hybrid.format.block import CELL, LUMA_BITS, ROOT, is_intra
from codec.hybrid.format.canvas import Canvas, FilterState, block_at
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.filters.bands import FilterTool, band_of
from codec.hybrid.format.filters.network import (
    CHANNELS,
    INPUTS,
    LAYERS,
    PITCH,
    UNIT_BITS,
    Network,
    in_pairs,
    run_network,
    shipped_weights,
)
from codec.hybrid.format.residual.steps import step_of
from codec.hybrid.format.sequence import Sequence, shift_x, shift_y
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import LEARNED_FILTER
from codec.kernels import Int8, Span, allocate, dual, inline, inner, zeros
from codec.kernels.vectors import load, store

STRENGTH = contexts("STRENGTH", 3, 7)
TILE_FILTERED = contexts("TILE_FILTERED", 3)

MOST_STRENGTH, STRENGTH_BITS = 7, 2
"""Strengths are in quarters."""
LEAST_QP = 16
"""Finer steps count as this one's, so that the inputs fit."""
MOST_CHANGE = 4095
U_CHANNEL, FRESHNESS, EDGES = 4, 6, 7
"""The channels after luma's four."""


class Learned(FilterState):
    weights: Samples
    is_inferred: int
    """Whether the encoder has put the corrections into the target already."""
    strengths: Span[int] = zeros(3)
    tiles: Span[Int8]
    """Whether each is filtered."""


def _new_state(sequence: Sequence) -> Learned:
    if not sequence.tools & LEARNED_FILTER:
        return Learned()
    return Learned(weights=in_pairs(shipped_weights()))


@dual
def _allocate(learned: Learned, sequence: Sequence) -> None:
    learned.tiles = allocate(np.int8, (sequence.rows, sequence.columns))


@inline
def corrected_planes(sequence: Sequence) -> int:
    return sequence.plane_count if sequence.chroma_shift_y else 1


@inner
def tile_of(learned: Learned, sequence: Sequence, column: int, row: int) -> Area:
    start, end = band_of(sequence, learned.rows_after, 0, row)
    return Area(column * ROOT, start, min(ROOT, sequence.width - column * ROOT), end - start)


@inner
def step_in(canvas: Canvas, tile: Area, plane: int) -> int:
    qp = block_at(canvas, tile.x, tile.y + tile.height // 2).qp + canvas.qp_offsets[plane]
    return step_of(max(qp, LEAST_QP))


@inline
def _describe_block(inputs: Samples, canvas: Canvas, x: int, y: int) -> None:
    """What was coded here tells how much of the picture is new, and where it has seams."""
    block = block_at(
        canvas, clamp(x, 0, canvas.sequence.width - 1), clamp(y, 0, canvas.sequence.height - 1)
    )
    width, height = block.width >> block.four_units, block.height >> block.four_units
    inputs[FRESHNESS] = (2 * is_intra(block) + (block.coded & LUMA_BITS != 0)) << (UNIT_BITS - 1)
    inputs[EDGES] = ((x & (width - 1) == 0) + (y & (height - 1) == 0)) << (UNIT_BITS - 1)


@inner
def _gather_plane(given: Samples, learned: Learned, canvas: Canvas, tile: Area, plane: int) -> None:
    source, across, down = (
        learned.source[plane],
        shift_x(canvas.sequence, plane),
        shift_y(canvas.sequence, plane),
    )
    scale = (1 << (UNIT_BITS + 16)) // step_in(canvas, tile, plane)
    for row in range(tile.height // 2 + 2 * LAYERS):
        for column in range(tile.width // 2 + 2 * LAYERS):
            x, y = tile.x + 2 * (column - LAYERS), tile.y + 2 * (row - LAYERS)
            inputs, at = (
                given + (row * PITCH + column) * INPUTS,
                sample_at(source, x >> across, y >> down),
            )
            if plane:
                inputs[U_CHANNEL + plane - 1] = at[0] * scale >> 16
            else:
                for i in range(4):
                    inputs[i] = at[(i & 1) + (i >> 1) * source.stride] * scale >> 16
                inputs[U_CHANNEL] = inputs[U_CHANNEL + 1] = 0
                _describe_block(inputs, canvas, x, y)


@inner
def gather_inputs(network: Network, learned: Learned, canvas: Canvas, tile: Area) -> None:
    for plane in range(canvas.sequence.plane_count):
        _gather_plane(network.given, learned, canvas, tile, plane)


@inner
def infer(network: Network, learned: Learned, canvas: Canvas, tile: Area) -> None:
    """Put the tile's corrections into the target."""
    gather_inputs(network, learned, canvas, tile)
    run_network(network, learned.weights, tile.width >> 1, tile.height >> 1)
    for plane in range(corrected_planes(canvas.sequence)):
        area, step = shrunk(tile, plane > 0, plane > 0), step_in(canvas, tile, plane)
        for y in range(area.height):
            row = sample_at(learned.target[plane], area.x, area.y + y)
            for x in range(area.width):
                place = y * PITCH + x if plane else (y >> 1) * PITCH + (x >> 1)
                channel = U_CHANNEL + plane - 1 if plane else 2 * (y & 1) + (x & 1)
                change = network.given[place * CHANNELS + channel] * step + (1 << UNIT_BITS >> 1)
                row[x] = clamp(change >> UNIT_BITS, -MOST_CHANGE, MOST_CHANGE)


@inner
def _correct(source: Plane, target: Plane, area: Area, strength: int) -> None:
    for y in range(area.y, area.y + area.height):
        for x in range(area.x, area.x + area.width, 4):
            at = sample_at(target, x, y)
            change = (load(at, 4) * strength + (1 << STRENGTH_BITS >> 1)) >> STRENGTH_BITS
            store(at, clip(load(sample_at(source, x, y), 4) + change))


@inner
def _filter_band(learned: Learned, work: Worker, row: int) -> None:
    canvas = work.canvas
    sequence = canvas.sequence
    for column in range(sequence.columns):
        tile, is_on = (
            tile_of(learned, sequence, column, row),
            learned.tiles[row * sequence.columns + column],
        )
        if is_on and not learned.is_inferred:
            infer(work.network, learned, canvas, tile)
        for plane in range(sequence.plane_count):
            area = shrunk(tile, shift_x(sequence, plane), shift_y(sequence, plane))
            _correct(
                learned.source[plane], learned.target[plane], area, is_on * learned.strengths[plane]
            )


@inner
def _code_settings(learned: Learned, work: Worker) -> None:
    sequence, strengths, tiles, any_strength = work.sequence, learned.strengths, learned.tiles, 0
    for plane in range(corrected_planes(sequence)):
        context = STRENGTH + plane * MOST_STRENGTH
        strengths[plane] = code_unary(work.coder, context, MOST_STRENGTH, strengths[plane])
        any_strength |= strengths[plane]
    for i in range(sequence.rows * sequence.columns):
        left = tiles[i - 1] if i else 1
        context = (
            TILE_FILTERED + left + (tiles[i - sequence.columns] if i >= sequence.columns else left)
        )
        tiles[i] = code_bit(work.coder, context, tiles[i]) if any_strength else 0


@inner
def _has_work(learned: Learned) -> int:
    return learned.strengths[0] | learned.strengths[1] | learned.strengths[2]


LEARNED = FilterTool(
    LEARNED_FILTER,
    2 * CELL,
    is_in_place=False,
    new_state=_new_state,
    apply=_filter_band,
    code=_code_settings,
    allocate=_allocate,
    has_work=_has_work,
)
