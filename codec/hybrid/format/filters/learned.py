"""The loop filter that was trained beforehand, after the neural filters that JVET is studying.

The network sees samples in units of the quantizer's step, so one set of weights serves every QP.
It offers corrections for luma, and for 4:2:0 chroma.
"""

from codec.dsp.blocks import Area, Samples, clamp, shrunk
from codec.dsp.plane import sample_at
from codec.hybrid.format.block import CELL, LUMA_BITS, is_intra
from codec.hybrid.format.canvas import Canvas, block_at
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.filters.bands import FilterTool
from codec.hybrid.format.filters.corrections import (
    MOST_CORRECTION,
    MOST_STRENGTH,
    Corrections,
    allocate_tiles,
    code_corrections,
    correct_tile,
    corrects_anything,
    tile_of,
)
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
from codec.kernels import dual, inline, inner

STRENGTH = contexts("STRENGTH", 3, MOST_STRENGTH)
TILE_FILTERED = contexts("TILE_FILTERED", 3)

LEAST_QP = 16
"""Finer steps count as this one's, so that the inputs fit 16 bits."""
U_CHANNEL, CODING, EDGES = 4, 6, 7
"""The input channels after luma's four: U, V, how the block was coded, and its transform edges."""
FROZEN_LAG = 24
"""How many luma rows its tiles lie above their roots in format 2."""


class Learned(Corrections):
    weights: Samples
    is_inferred: int
    """Whether the encoder has put the corrections into the target already."""


def _new_state(sequence: Sequence) -> Learned:
    if not sequence.tools & LEARNED_FILTER:
        return Learned()
    return Learned(weights=in_pairs(shipped_weights()))


@dual
def _allocate(learned: Learned, sequence: Sequence) -> None:
    planes = sequence.plane_count if sequence.chroma_shift_y else 1
    allocate_tiles(learned, sequence, planes, learned.rows_after)


@inner
def step_in(canvas: Canvas, tile: Area, plane: int) -> int:
    """The quantizer's step for a whole tile: that of the block halfway down its left edge."""
    qp = block_at(canvas, tile.x, tile.y + tile.height // 2).qp + canvas.qp_offsets[plane]
    return step_of(max(qp, LEAST_QP))


@inline
def _describe_block(inputs: Samples, canvas: Canvas, x: int, y: int) -> None:
    """Fill a place's side inputs, which tell the network what artefacts to expect, and where."""
    sequence = canvas.sequence
    block = block_at(canvas, clamp(x, 0, sequence.width - 1), clamp(y, 0, sequence.height - 1))
    width, height = block.width >> block.four_units, block.height >> block.four_units
    inputs[CODING] = (2 * is_intra(block) + (block.coded & LUMA_BITS != 0)) << (UNIT_BITS - 1)
    inputs[EDGES] = ((x & (width - 1) == 0) + (y & (height - 1) == 0)) << (UNIT_BITS - 1)


@inner
def _gather_plane(given: Samples, learned: Learned, canvas: Canvas, tile: Area, plane: int) -> None:
    """Fill one plane's input channels, in 256ths of the step, for the tile and its margin."""
    source = learned.source[plane]
    across, down = shift_x(canvas.sequence, plane), shift_y(canvas.sequence, plane)
    scale = (1 << (UNIT_BITS + 16)) // step_in(canvas, tile, plane)
    for row in range(tile.height // 2 + 2 * LAYERS):
        for column in range(tile.width // 2 + 2 * LAYERS):
            x, y = tile.x + 2 * (column - LAYERS), tile.y + 2 * (row - LAYERS)
            inputs = given + (row * PITCH + column) * INPUTS
            at = sample_at(source, x >> across, y >> down)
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
    for plane in range(learned.plane_count):
        area, step = shrunk(tile, plane > 0, plane > 0), step_in(canvas, tile, plane)
        for y in range(area.height):
            row = sample_at(learned.target[plane], area.x, area.y + y)
            for x in range(area.width):
                place = y * PITCH + x if plane else (y >> 1) * PITCH + (x >> 1)
                channel = U_CHANNEL + plane - 1 if plane else 2 * (y & 1) + (x & 1)
                change = network.given[place * CHANNELS + channel] * step + (1 << UNIT_BITS >> 1)
                row[x] = clamp(change >> UNIT_BITS, -MOST_CORRECTION, MOST_CORRECTION)


@inner
def _filter_band(learned: Learned, work: Worker, row: int) -> None:
    sequence = work.sequence
    for column in range(sequence.columns):
        if learned.tiles[row * sequence.columns + column] and not learned.is_inferred:
            infer(work.network, learned, work.canvas, tile_of(learned, sequence, column, row))
        correct_tile(learned, sequence, column, row, row)


@inner
def _code_settings(learned: Learned, work: Worker) -> None:
    code_corrections(learned, work, STRENGTH, TILE_FILTERED)


@inner
def _has_work(learned: Learned) -> int:
    return corrects_anything(learned)


LEARNED = FilterTool(
    LEARNED_FILTER,
    rows=2 * CELL,
    is_in_place=False,
    new_state=_new_state,
    apply=_filter_band,
    code=_code_settings,
    allocate=_allocate,
    has_work=_has_work,
)
