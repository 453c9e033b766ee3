"""The loop filter that was trained beforehand, after the neural filters that JVET is studying.

The network sees samples in units of the quantizer's step, so one set of weights serves every QP.
It offers corrections for luma, and for 4:2:0 chroma. That of format 3 is twice as deep, and also
sees luma's residual: what came from the prediction has other faults than what was just quantized.
"""

from codec.dsp.blocks import Area, Samples, clamp, shrunk
from codec.dsp.plane import sample_at
from codec.hybrid.format.block import (
    CELL,
    LUMA_BITS,
    Block,
    first_hypothesis,
    has_motion,
    is_intra,
    second_hypothesis,
)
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
    DEEP_FILE,
    DEEP_INPUTS,
    DEEP_LAYERS,
    PITCH,
    SHALLOW_FILE,
    SHALLOW_INPUTS,
    SHALLOW_LAYERS,
    UNIT_BITS,
    Model,
    Network,
    in_pairs,
    run_network,
    shipped_weights,
)
from codec.hybrid.format.residual.layout import unit_height, unit_width
from codec.hybrid.format.residual.steps import step_of
from codec.hybrid.format.sequence import Sequence, shift_x, shift_y
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import DEEP_FILTER, LEARNED_FILTER
from codec.kernels import bit_length, dual, inline, inner

STRENGTH = contexts("STRENGTH", 3, MOST_STRENGTH)
TILE_FILTERED = contexts("TILE_FILTERED", 3)

LEAST_QP = 16
"""Finer steps count as this one's, so that the inputs fit 16 bits."""
U_CHANNEL, CODING, EDGES = 4, 6, 7
"""The input channels after luma's four: U, V, how the block was coded, and its transform edges."""
RESIDUAL, LEFT_EDGE, UNIT_SIZE, BIPREDICTED, BLOCK_QP = 8, 12, 13, 14, 15
"""The deep network's further inputs. The first is four, as luma's samples are."""
HALF = 1 << UNIT_BITS >> 1
FROZEN_LAG = 24
"""How many luma rows its tiles lie above their roots in format 2."""


class Learned(Corrections):
    model: Model
    deep_model: Model
    """It takes the other's place in a stream with its tool."""
    is_inferred: int
    """Whether the encoder has put the corrections into the target already."""


def _new_state(sequence: Sequence) -> Learned:
    if not sequence.tools & LEARNED_FILTER:
        return Learned()
    shallow, deep = (in_pairs(shipped_weights(file)) for file in (SHALLOW_FILE, DEEP_FILE))
    return Learned(
        model=Model(weights=shallow, inputs=SHALLOW_INPUTS, layers=SHALLOW_LAYERS),
        deep_model=Model(weights=deep, inputs=DEEP_INPUTS, layers=DEEP_LAYERS),
    )


@dual
def _allocate(learned: Learned, sequence: Sequence) -> None:
    planes = sequence.plane_count if sequence.chroma_shift_y else 1
    allocate_tiles(learned, sequence, planes, learned.rows_after)
    if sequence.tools & LEARNED_FILTER and sequence.tools & DEEP_FILTER:
        learned.model = learned.deep_model


@inner
def step_in(canvas: Canvas, tile: Area, plane: int) -> int:
    """The quantizer's step for a whole tile: that of the block halfway down its left edge."""
    qp = block_at(canvas, tile.x, tile.y + tile.height // 2).qp + canvas.qp_offsets[plane]
    return step_of(max(qp, LEAST_QP))


@inline
def _describe_block(inputs: Samples, block: Block, x: int, y: int, is_deep: bool) -> None:
    """Fill a place's side inputs, which tell the network what artefacts to expect, and where."""
    width, height = unit_width(block), unit_height(block)
    inputs[CODING] = HALF * (2 * is_intra(block) + (block.coded & LUMA_BITS != 0))
    inputs[EDGES] = HALF * ((x & (width - 1) == 0) + (y & (height - 1) == 0))
    if is_deep:
        has_two = first_hypothesis(block.motion) != second_hypothesis(block.motion)
        inputs[LEFT_EDGE] = HALF * (x & (width - 1) == 0)
        inputs[UNIT_SIZE] = 32 * (bit_length(width * height) - 8)
        inputs[BIPREDICTED] = HALF * (has_motion(block) and has_two)
        inputs[BLOCK_QP] = 8 * (block.qp - 30)


@inline
def _gather_luma(
    inputs: Samples, learned: Learned, canvas: Canvas, x: int, y: int, scale: int
) -> None:
    """Fill a place's inputs, but for chroma's. Outside the frame, the nearest place stands in."""
    luma, is_deep = learned.source[0], learned.model.inputs == DEEP_INPUTS
    inside_x, inside_y = clamp(x, 0, luma.width - 2), clamp(y, 0, luma.height - 2)
    _describe_block(inputs, block_at(canvas, inside_x, inside_y), x, y, is_deep)
    inputs[U_CHANNEL] = inputs[U_CHANNEL + 1] = 0
    for i in range(4):
        inputs[i] = sample_at(luma, x + (i & 1), y + (i >> 1))[0] * scale >> 16
    for i in range(4 if is_deep else 0):
        left, top = inside_x + (i & 1), inside_y + (i >> 1)
        residual = sample_at(luma, left, top)[0] - sample_at(canvas.prediction[0], left, top)[0]
        inputs[RESIDUAL + i] = residual * scale >> 16


@inner
def _gather_plane(given: Samples, learned: Learned, canvas: Canvas, tile: Area, plane: int) -> None:
    """Fill one plane's input channels, in 256ths of the step, for the tile and its margin."""
    source, margin = learned.source[plane], learned.model.layers
    across, down = shift_x(canvas.sequence, plane), shift_y(canvas.sequence, plane)
    scale = (1 << (UNIT_BITS + 16)) // step_in(canvas, tile, plane)
    for row in range(tile.height // 2 + 2 * margin):
        for column in range(tile.width // 2 + 2 * margin):
            x, y = tile.x + 2 * (column - margin), tile.y + 2 * (row - margin)
            inputs = given + (row * PITCH + column) * learned.model.inputs
            if plane:
                sample = sample_at(source, x >> across, y >> down)[0]
                inputs[U_CHANNEL + plane - 1] = sample * scale >> 16
            else:
                _gather_luma(inputs, learned, canvas, x, y, scale)


@inner
def gather_inputs(network: Network, learned: Learned, canvas: Canvas, tile: Area) -> None:
    for plane in range(canvas.sequence.plane_count):
        _gather_plane(network.given, learned, canvas, tile, plane)


@inner
def infer(network: Network, learned: Learned, canvas: Canvas, tile: Area) -> None:
    """Put the tile's corrections into the target."""
    gather_inputs(network, learned, canvas, tile)
    run_network(network, learned.model, tile.width >> 1, tile.height >> 1)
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
