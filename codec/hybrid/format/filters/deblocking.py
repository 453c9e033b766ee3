"""The loop filter that smooths the jumps between blocks, up to 16 samples of an edge at a time.

It descends from the deblocking filter of H.264 and H.265, with the long ramps of H.266.
"""

from codec.dsp.blocks import LANES, Samples, clip, transpose_tile
from codec.dsp.distortion import LANE_NUMBERS
from codec.dsp.plane import sample_at
from codec.hybrid.format.block import (
    CELL,
    LUMA_BITS,
    ROOT,
    Block,
    first_hypothesis,
    is_copy,
    is_intra,
    reference_in,
    second_hypothesis,
)
from codec.hybrid.format.canvas import FilterState, block_at
from codec.hybrid.format.filters.bands import FilterTool
from codec.hybrid.format.residual.layout import unit_height, unit_width
from codec.hybrid.format.residual.steps import step_of
from codec.hybrid.format.residual.unit import U_UNIT
from codec.hybrid.format.sequence import cell_index, shift_x, shift_y
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import DEBLOCKING
from codec.kernels import inline, inner, table
from codec.kernels.intrinsics import prefetch
from codec.kernels.vectors import Vector, load, scaled, store, swap, where
from codec.motion.vectors import HALF_PIXEL, vector_x, vector_y

SHORT_REACH, LONG_REACH = 4, 8
"""How many samples on each side the strong filter changes. The weak one changes 2."""
RAMPS = table(
    [[max(2 * (n - i) - 1, 0) * 16384 // n for i in range(LONG_REACH)] for n in (2, 4, 8)]
)
"""The share of a jump, in 65536ths, that moves each sample when it is spread over `n` a side."""
LONG_FROM = 32
"""Between luma units this large, a flat edge is spread over LONG_REACH samples a side."""
NO_JUMP, MOTION_DIFFERS, HAS_RESIDUAL, IS_INTRA_EDGE = range(4)
"""The boundary strengths (Bs)."""
THRESHOLD_BITS = 6
"""The next four thresholds count in 64ths of the quantizer's step."""
LEAST_LIMIT, LIMIT_PER_STRENGTH = 4, 3
"""The largest jump that the weak filter removes, by the boundary strength: H.265's tc."""
SMOOTH_BEND, FLAT_BEND = 14, 4
"""The bends below which an edge is filtered at all, and is filtered strongly: H.265's beta."""
ROUNDING_BEND = 64
"""Rounding to 8 bits alone bends the sides this much, in 14-bit values."""
REAL_EDGE = 10
"""A jump of so many times the limit belongs to the picture, and is left alone."""
# Caps that keep the sums and products of these within 16-bit lanes.
MOST_BEND, MOST_DRIFT, MOST_STEP = 2047, 4095, 8191


@inline
def _bend(edge: Samples, pitch: int) -> Vector:
    """Half the second difference of three samples from the edge on: like H.265's dp and dq."""
    outer = (load(edge, LANES) + load(edge + 2 * pitch, LANES)) >> 1
    return min(abs(outer - load(edge + pitch, LANES)), MOST_BEND)


@inline
def _jump(before: Samples, after: Samples, pitch: int) -> Vector:
    """The step at the edge, between the two sides extended to it as straight lines."""
    near = load(after, LANES) - load(before, LANES)
    far = load(after + pitch, LANES) - load(before - pitch, LANES)
    return near + ((near - far) >> 1)


@inline
def _drift(before: Samples, after: Samples, offset: int) -> Vector:
    """How much the two sides change, on average, from the edge to `offset` away."""
    drift = abs(load(after + offset, LANES) - load(after, LANES))
    drift += abs(load(before - offset, LANES) - load(before, LANES))
    return min(drift >> 1, MOST_DRIFT)


@inline
def _mean_of_four(lanes: Vector) -> Vector:
    """Give each lane the mean of its four, since four lines share each decision."""
    lanes += swap(lanes, 1)
    return (lanes + swap(lanes, 2)) >> 2


@inner
def _smooth(after: Samples, pitch: int, reach: int, step: int, strength: int, length: int) -> None:
    """Filter `length` samples of the edge between the row at `after` and the one before it.

    A jump is taken for an artefact if it is small and both sides are smooth, measured by the
    quantizer's step. It becomes a ramp, and where both sides are flat a long one (the strong
    filter).
    """
    before = after - pitch
    jump = _jump(before, after, pitch)
    bend = _mean_of_four(_bend(after, pitch) + _bend(before, -pitch))
    drift = _mean_of_four(_drift(before, after, (reach - 1) * pitch))
    limit = step * (LEAST_LIMIT + LIMIT_PER_STRENGTH * strength) >> THRESHOLD_BITS
    is_smooth = bend < (SMOOTH_BEND * step >> THRESHOLD_BITS) + ROUNDING_BEND
    is_flat = bend + drift < (FLAT_BEND * step >> THRESHOLD_BITS)
    is_artefact = is_smooth & (abs(jump) < REAL_EDGE * limit)
    jump = where(is_flat, min(max(jump, -2 * limit), 2 * limit), min(max(jump, -limit), limit))
    jump &= is_artefact & (load(LANE_NUMBERS, LANES) < length)
    long_ramp = RAMPS + (LONG_REACH if reach == SHORT_REACH else 2 * LONG_REACH)
    for i in range(reach):
        change = where(is_flat, scaled(jump, long_ramp[i]), scaled(jump, RAMPS[i]))
        store(before - i * pitch, clip(load(before - i * pitch, LANES) + change))
        store(after + i * pitch, clip(load(after + i * pitch, LANES) - change))


@inline
def _apart(one: int, other: int) -> bool:
    """Whether two hypotheses differ enough to leave a jump between their predictions."""
    distance = abs(vector_x(one) - vector_x(other)) | abs(vector_y(one) - vector_y(other))
    return reference_in(one) != reference_in(other) or distance >= HALF_PIXEL


@inline
def _strength(one: Block, other: Block, plane: int) -> int:
    """The boundary strength between two blocks. Paint and copies are never filtered."""
    if (one.painted | other.painted) >> plane & 1 or is_copy(one) or is_copy(other):
        return NO_JUMP
    if is_intra(one) or is_intra(other):
        return IS_INTRA_EDGE
    if (one.coded | other.coded) & (1 << (U_UNIT + plane - 1) if plane else LUMA_BITS):
        return HAS_RESIDUAL
    if plane or one.motion == other.motion:
        return NO_JUMP
    if _apart(first_hypothesis(one.motion), first_hypothesis(other.motion)):
        return MOTION_DIFFERS
    is_apart = _apart(second_hypothesis(one.motion), second_hypothesis(other.motion))
    return MOTION_DIFFERS if is_apart else NO_JUMP


@inline
def _unit_side(block: Block, plane: int, is_vertical: int) -> int:
    """The size of the block's units across an edge, in luma samples."""
    if plane:
        return block.width if is_vertical else block.height
    return unit_width(block) if is_vertical else unit_height(block)


@inline
def _smooth_vertical(
    scratch: Samples, after: Samples, stride: int, reach: int, step: int, strength: int, length: int
) -> None:
    """Filter a vertical edge as a horizontal one, transposed into `scratch` and back."""
    for y in range(0, length, 8):
        for x in range(0, 2 * reach, 8):
            tile = after + (y * stride + x - reach)
            transpose_tile(scratch + (x * LANES + y), LANES, tile, stride)
    _smooth(scratch + LANES * reach, LANES, reach, step, strength, length)
    for y in range(0, length, 8):
        for x in range(0, 2 * reach, 8):
            tile = after + (y * stride + x - reach)
            transpose_tile(tile, stride, scratch + (x * LANES + y), LANES)


@inline
def _filter_edge(work: Worker, plane: int, x: int, y: int, is_vertical: int) -> None:
    """Filter the eight samples of edge from luma sample `x`, `y` on, or 16 between large blocks."""
    canvas = work.canvas
    sequence = canvas.sequence
    one, other = block_at(canvas, x - is_vertical, y - 1 + is_vertical), block_at(canvas, x, y)
    along = CELL << (shift_y(sequence, plane) if is_vertical else shift_x(sequence, plane))
    shared = min(one.height, other.height) if is_vertical else min(one.width, other.width)
    is_long = shared > along
    if is_long and (y if is_vertical else x) & along:  # It was done with the piece before.
        return
    strength = _strength(one, other, plane)
    if strength == NO_JUMP:
        return
    narrowest = min(_unit_side(one, plane, is_vertical), _unit_side(other, plane, is_vertical))
    reach = LONG_REACH if narrowest >= LONG_FROM and plane == 0 else SHORT_REACH
    qp = ((one.qp + other.qp) >> 1) + canvas.deblocking_offset
    step, samples, length = min(step_of(qp), MOST_STEP), canvas.planes[plane], CELL << is_long
    after = sample_at(samples, x >> shift_x(sequence, plane), y >> shift_y(sequence, plane))
    if is_vertical:
        _smooth_vertical(work.scratch, after, samples.stride, reach, step, strength, length)
    else:
        _smooth(after, samples.stride, reach, step, strength, length)


@inline
def _next_multiple(x: int, side: int) -> int:
    return (x | (side - 1)) + 1


@inline
def _filter_vertical_edges(work: Worker, plane: int, y: int, across: int, down: int) -> None:
    """Go from unit to unit along the luma row `y`. The plane's grid is `across` by `down`."""
    canvas, sequence, x = work.canvas, work.canvas.sequence, 0
    while x < sequence.width:
        prefetch(canvas.cells + cell_index(sequence, x, y + down))
        if x:
            _filter_edge(work, plane, x, y, 1)
        x = _next_multiple(x, max(_unit_side(block_at(canvas, x, y), plane, 1), across))


@inline
def _filter_horizontal_edges(work: Worker, plane: int, y: int, across: int) -> None:
    """Filter the top edges of the units that start at the luma row `y`."""
    canvas, sequence, x = work.canvas, work.canvas.sequence, 0
    while x < sequence.width:
        block = block_at(canvas, x, y)
        if y & (_unit_side(block, plane, 0) - 1):
            x = _next_multiple(x, max(block.width, across))
        else:
            _filter_edge(work, plane, x, y, 0)
            x += across


@inner
def _deblock_row(state: FilterState, work: Worker, row: int) -> None:
    """Filter the vertical edges of a row of roots, then its horizontal ones, its top included."""
    sequence = work.canvas.sequence
    top, bottom = row * ROOT, min((row + 1) * ROOT, sequence.height)
    for plane in range(sequence.plane_count):
        across, down = CELL << shift_x(sequence, plane), CELL << shift_y(sequence, plane)
        for y in range(top, bottom, down):
            _filter_vertical_edges(work, plane, y, across, down)
        for y in range(top if row else down, bottom, down):
            _filter_horizontal_edges(work, plane, y, across)


DEBLOCKING_FILTER = FilterTool(
    DEBLOCKING, LONG_REACH, is_in_place=True, new_state=lambda _: FilterState(), apply=_deblock_row
)
