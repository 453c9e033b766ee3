"""The loop filter that smooths the steps between blocks, eight samples of an edge at a time."""

from codec.dsp.blocks import Samples, clip, transpose_tile
from codec.dsp.plane import sample_at
from codec.hybrid.block import (
    CELL,
    INTRA,
    LUMA_BITS,
    ROOT,
    Block,
    first_guess,
    reference_in,
    second_guess,
)
from codec.hybrid.canvas import block_at, shift_of
from codec.hybrid.lattice import step_of
from codec.hybrid.partition import U_UNIT
from codec.hybrid.worker import Worker
from codec.kernels import inline, inner, table
from codec.kernels.vectors import Vector, load, scaled, store, swap, where
from codec.motion.vectors import vector_x, vector_y

# The share of a step, in 65536ths, that moves each sample when it is spread over 2, 4 or 8 a side.
RAMPS = table([[max(2 * (n - i) - 1, 0) * 16384 // n for i in range(8)] for n in (2, 4, 8)])
LONG_FROM = 32
"""Between luma units this large, a flat edge is spread over eight samples a side."""


@inline
def _bend(edge: Samples, step: int) -> Vector:
    """How far three samples in a row are from a straight line."""
    outer = (load(edge, 8) + load(edge + 2 * step, 8)) >> 1
    return min(abs(outer - load(edge + step, 8)), 2047)


@inline
def _mean_of_four(lanes: Vector) -> Vector:
    lanes += swap(lanes, 1)
    return (lanes + swap(lanes, 2)) >> 2


@inner
def _smooth(after: Samples, step: int, reach: int, quantum: int, strength: int) -> None:
    """Filter across the edge between the row at `after` and the one `step` before it.

    A jump is taken for an artefact if it is small, and both sides smooth, beside the quantiser's
    step, `quantum`. It is then turned into a ramp, a long one where both sides are flat.
    """
    before = after - step
    near = load(after, 8) - load(before, 8)
    far = load(after + step, 8) - load(before - step, 8)
    jump = near + ((near - far) >> 1)
    bend = _mean_of_four(_bend(after, step) + _bend(before, -step))
    drift = abs(load(after + (reach - 1) * step, 8) - load(after, 8))
    drift += abs(load(before - (reach - 1) * step, 8) - load(before, 8))
    limit = quantum * (4 + 3 * strength) >> 6
    is_artefact = (bend < (14 * quantum >> 6) + 64) & (abs(jump) < 10 * limit)
    is_flat = bend + _mean_of_four(min(drift >> 1, 4095)) < (4 * quantum >> 6)
    jump = where(is_flat, min(max(jump, -2 * limit), 2 * limit), min(max(jump, -limit), limit))
    jump &= is_artefact
    long_ramp = RAMPS + (reach >> 2) * 8
    for i in range(reach):
        change = where(is_flat, scaled(jump, long_ramp[i]), scaled(jump, RAMPS[i]))
        store(before - i * step, clip(load(before - i * step, 8) + change))
        store(after + i * step, clip(load(after + i * step, 8) - change))


@inline
def _apart(one: int, other: int) -> bool:
    distance = abs(vector_x(one) - vector_x(other)) | abs(vector_y(one) - vector_y(other))
    return reference_in(one) != reference_in(other) or distance >= 4


@inner
def _strength(one: Block, other: Block, plane: int) -> int:
    """0 where no step is expected, 1 for a change of motion, 2 for a residual, 3 for intra."""
    if one.kind == INTRA or other.kind == INTRA:
        return 3
    if (one.coded | other.coded) & (1 << (U_UNIT + plane - 1) if plane else LUMA_BITS):
        return 2
    if plane or one.motion == other.motion:
        return 0
    first = _apart(first_guess(one.motion), first_guess(other.motion))
    return 1 if first or _apart(second_guess(one.motion), second_guess(other.motion)) else 0


@inline
def _unit_side(block: Block, plane: int, upright: int) -> int:
    """The side across an edge of the block's units, in luma samples."""
    return (block.width if upright else block.height) >> (0 if plane else block.quartered)


@inner
def _filter_edge(work: Worker, plane: int, x: int, y: int, upright: int) -> None:
    """Filter the eight samples of edge that start at luma sample `x`, `y`."""
    canvas = work.canvas
    one, other = block_at(canvas, x - upright, y - 1 + upright), block_at(canvas, x, y)
    strength = _strength(one, other, plane)
    if strength == 0:
        return
    shift, samples = shift_of(canvas, plane), canvas.planes[plane]
    narrowest = min(_unit_side(one, plane, upright), _unit_side(other, plane, upright)) >> shift
    reach = 8 if narrowest >= LONG_FROM and plane == 0 else 4
    quantum = min(step_of((one.qp + other.qp) >> 1), 8191)
    after, stride = sample_at(samples, x >> shift, y >> shift), samples.stride
    if not upright:
        _smooth(after, stride, reach, quantum, strength)
        return
    for i in range(0, 2 * reach, 8):
        transpose_tile(work.scratch + 8 * i, 8, after + (i - reach), stride)
    _smooth(work.scratch + 8 * reach, 8, reach, quantum, strength)
    for i in range(0, 2 * reach, 8):
        transpose_tile(after + (i - reach), stride, work.scratch + 8 * i, 8)


@inner
def deblock_row(work: Worker, row: int) -> None:
    """Filter the upright edges of a row of roots, then its level ones, its top edge included."""
    canvas = work.canvas
    top, bottom = row * ROOT, min((row + 1) * ROOT, canvas.height)
    for plane in range(canvas.plane_count):
        pitch = CELL << shift_of(canvas, plane)
        for y in range(top, bottom, pitch):
            x = 0
            while x < canvas.width:
                if x:
                    _filter_edge(work, plane, x, y, 1)
                x = (x | (max(_unit_side(block_at(canvas, x, y), plane, 1), pitch) - 1)) + 1
        for y in range(top if row else pitch, bottom, pitch):
            x = 0
            while x < canvas.width:
                block = block_at(canvas, x, y)
                if y & (_unit_side(block, plane, 0) - 1):
                    x = (x | (max(block.width, pitch) - 1)) + 1
                else:
                    _filter_edge(work, plane, x, y, 0)
                    x += pitch
