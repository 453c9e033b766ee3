"""Writes or reads the samples of one plane of a stripe, row by row."""

import numpy as np

from codec.bits.range_coder import READING, RangeCoder, code_bit
from codec.kernels import Span, Struct, UInt8, inline, inner, kernel
from codec.kernels.vectors import fill, lane_bits, load, store
from codec.lossless.blocks import BLOCK, COPIED, FLAT, SHARP, SMOOTH, Blocks, code_modes
from codec.lossless.cache import Cache, Surroundings
from codec.lossless.layers import FINE, REACH, RUN, Fine, Layers, position
from codec.lossless.sharp import code_sharp
from codec.lossless.smooth import Smooth, begin_run, end_run, rank_run, read_smooth, write_smooth

WINDOW = 8
"""How many samples of each of the two rows above must be equal for `_is_flat`."""
NARROWEST = BLOCK // 2
"""The width of a block of subsampled chroma."""


class PlaneCoder(Struct):
    layers: Layers
    first_layer: int
    modes: Span[UInt8]
    first_modes: Span[UInt8]
    blocks: Blocks
    block_width_bits: int
    block_height_bits: int
    around: Surroundings
    cache: Cache
    smooth: Smooth


@inline
def _is_flat(around: Surroundings, here: Fine) -> bool:
    """Whether all around is even, so that one flag can say that the sample repeats the left one."""
    left, guide, up = here[-1], here + around.guide, -around.stride
    if here[-2] != left or here[-3] != left or (around.guide and guide[0] != guide[-1]):
        return False
    differences = abs(load(here + (up - 4), WINDOW) - left)
    differences |= abs(load(here + (2 * up - 4), WINDOW) - left)
    return here[around.moved] == here[around.moved - 1] and lane_bits(0 - differences) == 0


@inner
def _code_sharp_samples(coder: RangeCoder, plane: PlaneCoder, here: Fine, count: int) -> None:
    around = plane.around
    for x in range(count):
        value, left = here[x] >> FINE, here[x - 1] >> FINE
        if _is_flat(around, here + x) and not code_bit(
            coder, FLAT + around.number, int(value != left)
        ):
            here[x] = left << FINE
        else:
            here[x] = code_sharp(plane.cache, around, here + x, value) << FINE


@inner
def _code_run(
    coder: RangeCoder, plane: PlaneCoder, row_modes: Span[UInt8], column: int, y: int
) -> None:
    """Code a run's sharp and smooth blocks. If it has smooth ones, the fits learn from it."""
    layers, smooth, bits = plane.layers, plane.smooth, plane.block_width_bits
    here = position(layers, plane.first_layer, column * RUN, y)
    count, has_smooth = min(RUN, layers.width - column * RUN), False
    modes = row_modes + (column * RUN >> bits)
    for start in range(0, RUN, NARROWEST):
        is_smooth = start < count and modes[start >> bits] == SMOOTH
        store(smooth.chosen + start, fill(-int(is_smooth), np.int32, NARROWEST))
        has_smooth |= is_smooth
    if has_smooth:
        for x in range(count, RUN):
            smooth.chosen[x] = 0
        begin_run(smooth, column, here)
        if coder.mode != READING:
            rank_run(smooth, column, here)
    for start in range(0, count, 1 << bits):
        mode, end = modes[start >> bits], min(start + (1 << bits), count)
        if mode == SHARP:
            _code_sharp_samples(coder, plane, here + start, end - start)
        elif mode == SMOOTH and coder.mode == READING:
            read_smooth(coder, smooth, column, here, start, end)
        elif mode == SMOOTH:
            write_smooth(coder, smooth, start, end)
    if has_smooth:
        end_run(smooth, column, y, here)


@inline
def _code_row(coder: RangeCoder, plane: PlaneCoder, y: int) -> None:
    """Code each run of the row, but for those that have only copied blocks."""
    modes, done = plane.modes + (y >> plane.block_height_bits) * plane.blocks.columns, -1
    for block in range(plane.blocks.columns):
        column = (block << plane.block_width_bits) // RUN
        if modes[block] != COPIED and column > done:
            _code_run(coder, plane, modes, column, y)
            done = column


@kernel
def code_plane(coder: RangeCoder, plane: PlaneCoder) -> None:
    """Write or read a band's modes and samples.

    CURRENT must hold the samples of copied blocks, and for writing all samples.
    """
    layers, is_first = plane.layers, int(plane.around.number == 0)
    code_modes(coder, plane.modes, plane.first_modes, plane.blocks, is_first)
    top, bottom = plane.blocks.start, plane.blocks.end
    bits = plane.block_height_bits
    for y in range(top << bits, min(bottom << bits, layers.height)):
        row = position(layers, plane.first_layer, 0, y)
        store(row - REACH, fill(row[-layers.stride], np.int32, REACH))
        _code_row(coder, plane, y)
        store(row - REACH, fill(row[0], np.int32, REACH))
        store(row + layers.width, fill(row[layers.width - 1], np.int32, REACH))
