"""A block that is a copy of an earlier part of its own frame: H.266's intra block copy.

Its `motion` is one vector in whole pixels. It copies samples that no loop filter has touched.
"""

import numpy as np

from codec.bits.range_coder import ESTIMATING, RangeCoder
from codec.dsp.blocks import LANES, PEAK, STRIDE, Samples
from codec.dsp.plane import sample_at
from codec.hybrid.format.block import ROOT, ROOT_BITS, Block, depth_of, is_copy, size_class
from codec.hybrid.format.canvas import Canvas, block_at
from codec.hybrid.format.contexts import contexts, memory
from codec.hybrid.format.elements import code_bit, code_raw, code_unary, element
from codec.hybrid.format.partition import COLUMNS, ROWS, split_at
from codec.hybrid.format.sequence import Sequence, area_in, shift_x, shift_y
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, UInt16, bit_length, inline, inner
from codec.kernels.vectors import Vector, fill, load, store
from codec.motion.vectors import COMPONENT_BITS, COMPONENT_MASK, vector_of, vector_x, vector_y

RECENT_VECTORS = 16
IS_COPY = contexts("IS_COPY", 3, 3, chance=0.25)
VECTOR_IS_RECENT = contexts("VECTOR_IS_RECENT", 3)
RECENT_VECTOR = contexts("RECENT_VECTOR", RECENT_VECTORS - 1)
DISTANCE_LENGTH = contexts("DISTANCE_LENGTH", 3, COMPONENT_BITS)
DISTANCE_LOW_BITS = element("DISTANCE_LOW_BITS")
DISTANCE_SIGN = contexts("DISTANCE_SIGN", 3)
VECTORS = memory("VECTORS", 2 * RECENT_VECTORS)
"""The block vectors used most recently, in move-to-front order, as two words each."""


@inline
def _size_context(block: Block) -> int:
    return min(size_class(block) >> 1, 2)


@inline
def code_whether_copy(work: Worker, block: Block) -> int:
    canvas = work.canvas
    left, above = block_at(canvas, block.x - 1, block.y), block_at(canvas, block.x, block.y - 1)
    context = IS_COPY + 3 * _size_context(block) + is_copy(left) + is_copy(above)
    return code_bit(work.coder, context, is_copy(block))


@inline
def _kept(coder: RangeCoder, index: int) -> Span[UInt16]:
    return coder.contexts + (VECTORS + 2 * index)


@inline
def recent_vector(coder: RangeCoder, index: int) -> int:
    return _kept(coder, index)[0] | _kept(coder, index)[1] << COMPONENT_BITS


@inner
def remember_vector(coder: RangeCoder, vector: int) -> None:
    """Move a vector to the front of the recent ones."""
    pushed = vector
    for index in range(RECENT_VECTORS):
        kept, known = _kept(coder, index), recent_vector(coder, index)
        kept[0], kept[1], pushed = pushed & COMPONENT_MASK, pushed >> COMPONENT_BITS, known
        if known == vector:
            break


@inner
def _code_distance(coder: RangeCoder, kind: int, value: int) -> int:
    """One component of a new block vector: its length in unary, its lower bits and its sign.

    `kind` is 0 for y, 1 for x, and 2 for x after a y of zero.
    """
    context = DISTANCE_LENGTH + kind * COMPONENT_BITS
    length = code_unary(coder, context, COMPONENT_BITS, bit_length(abs(value)))
    if length == 0:
        return 0
    top = 1 << length >> 1
    size = top | code_raw(coder, DISTANCE_LOW_BITS, length - 1, abs(value) & (top - 1))
    return -size if code_bit(coder, DISTANCE_SIGN + kind, value < 0) else size


@inner
def code_copy_vector(work: Worker, block: Block, vector: int) -> int:
    """A block vector: an index into the recent ones, or else both components, unpredicted."""
    coder, index = work.coder, 0
    while index < RECENT_VECTORS and recent_vector(coder, index) != vector:
        index += 1
    if code_bit(coder, VECTOR_IS_RECENT + _size_context(block), index < RECENT_VECTORS):
        vector = recent_vector(coder, code_unary(coder, RECENT_VECTOR, RECENT_VECTORS - 1, index))
    else:
        y = _code_distance(coder, 0, vector_y(vector))
        vector = vector_of(_code_distance(coder, 1 + (y == 0), vector_x(vector)), y)
    if coder.mode != ESTIMATING:
        remember_vector(coder, vector)
    return vector


@inner
def _comes_before(x: int, y: int, block: Block) -> bool:
    """Whether the sample at `x`, `y` is coded before the block.

    Within one root, that is decided by the first split that parts the two.
    """
    if (x ^ block.x) | (y ^ block.y) >= ROOT:
        rows_ahead = (y >> ROOT_BITS) - (block.y >> ROOT_BITS)
        return rows_ahead < 0 or (rows_ahead == 0 and x < block.x)
    width = height = ROOT
    for depth in range(depth_of(block)):
        split = split_at(block, depth)
        width, height = width >> (split != ROWS), height >> (split != COLUMNS)
        if (y ^ block.y) >= height:
            return y < block.y
        if (x ^ block.x) >= width:
            return x < block.x
    return False


@inline
def can_copy(sequence: Sequence, block: Block, vector: int) -> bool:
    """Whether a vector points to samples that lie in the frame and are coded before the block.

    Whatever lies above or left of a coded sample is coded too, so the lower right corner decides.
    """
    x, y = block.x + vector_x(vector), block.y + vector_y(vector)
    right, bottom = x + block.width - 1, y + block.height - 1
    is_within = x >= 0 and y >= 0 and right < sequence.width and bottom < sequence.height
    return is_within and _comes_before(right, bottom, block)


@inline
def _mean_across(at: Samples, right: int) -> Vector:
    return (load(at, LANES) + load(at + right, LANES)) >> 1


@inner
def predict_copy(target: Samples, canvas: Canvas, plane: int, block: Block) -> None:
    """An invalid vector predicts grey. Subsampled chroma is bilinear where the vector is odd."""
    sequence = canvas.sequence
    area, samples = area_in(sequence, block, plane), canvas.planes[plane]
    dx, dy = vector_x(block.motion), vector_y(block.motion)
    across, down = shift_x(sequence, plane), shift_y(sequence, plane)
    start = sample_at(samples, area.x + (dx >> across), area.y + (dy >> down))
    right, below = dx & across, (dy & down) * samples.stride
    is_possible = can_copy(sequence, block, block.motion)
    for y in range(area.height):
        for x in range(0, area.width, LANES):
            at, row = start + (y * samples.stride + x), fill((PEAK + 1) >> 1, np.int16, LANES)
            if is_possible:
                row = (_mean_across(at, right) + _mean_across(at + below, right)) >> 1
            store(target + (y * STRIDE + x), row)
