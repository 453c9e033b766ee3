"""A block's syntax: how it is predicted, which units have a residual, and their levels."""

from codec.bits.range_coder import READING, bits_used
from codec.dsp.blocks import STRIDE, Area, Samples, copy_block
from codec.dsp.plane import sample_at
from codec.hybrid.format.backlog import put_levels
from codec.hybrid.format.block import (
    COPY,
    INTER,
    INTRA,
    MERGE,
    SIZE_CLASSES,
    SKIP,
    Block,
    has_motion,
    is_copy,
    is_intra,
    is_painted,
    is_skipped,
    luma_area,
    size_class,
    takes_candidate,
)
from codec.hybrid.format.canvas import block_at, levels_of
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import IN_PLANE, code_bit, traced
from codec.hybrid.format.fine_qp import code_zone_qp
from codec.hybrid.format.inter.candidates import code_candidate, list_candidates
from codec.hybrid.format.inter.motion import code_motion
from codec.hybrid.format.intra.chroma_from_luma import code_chroma_mode
from codec.hybrid.format.intra.modes import code_first_mode, list_likely_modes
from codec.hybrid.format.residual.levels import code_levels
from codec.hybrid.format.residual.pattern import code_pattern, place_unit
from codec.hybrid.format.residual.transform import kept
from codec.hybrid.format.screen.copies import code_copy_vector, code_whether_copy
from codec.hybrid.format.screen.paint import code_paint
from codec.hybrid.format.worker import MODE_BITS, MOTION_BITS, RESIDUAL_BITS, Worker
from codec.kernels import bit_length, inline, inner

SKIPPED = contexts("SKIPPED", SIZE_CLASSES, 3, frozen_row=80)
IS_INTRA = contexts("IS_INTRA", 3, frozen_row=101)
MERGED = contexts("MERGED", SIZE_CLASSES, frozen_row=104)
MOST_BLOCK_BITS = 0xFFFF
"""What `Block.bits` can hold."""


@inline
def _code_kind(work: Worker, block: Block) -> int:
    """The flags for skip, copy, intra and merge, as far as the frame allows each."""
    canvas, coder, size = work.canvas, work.coder, size_class(block)
    left, above = block_at(canvas, block.x - 1, block.y), block_at(canvas, block.x, block.y - 1)
    context = SKIPPED + 3 * size + is_skipped(left) + is_skipped(above)
    if canvas.reference_count and code_bit(coder, context, is_skipped(block)):
        return SKIP
    if canvas.is_screen and code_whether_copy(work, block):
        return COPY
    context = IS_INTRA + is_intra(left) + is_intra(above)
    if canvas.reference_count == 0 or code_bit(coder, context, is_intra(block)):
        return INTRA
    return MERGE if code_bit(coder, MERGED + size, takes_candidate(block)) else INTER


@inline
def _code_prediction(work: Worker, block: Block) -> None:
    """How the block is predicted. Its candidates or likely modes must have been listed."""
    if is_intra(block):
        code_first_mode(work, block)
        code_chroma_mode(work, block)
    elif takes_candidate(block):
        code_candidate(work, block)
    elif is_copy(block):
        block.motion = code_copy_vector(work, block, block.motion)
    else:
        block.motion = code_motion(work, size_class(block), block.motion)


@inner
def estimate_modes(work: Worker, block: Block) -> int:
    """The rate of all the block's syntax but its levels and its QP, in 256ths of a bit."""
    work.coder.cost = 0
    _code_kind(work, block)
    _code_prediction(work, block)
    code_pattern(work, block)
    return work.coder.cost


@inline
def _count_bits(work: Worker, kind: int, since: int) -> int:
    """Add the bits used `since` to the frame's count of one of BIT_KINDS. Returns the new mark."""
    work.spent[kind] += bits_used(work.coder) - since
    return bits_used(work.coder)


@inner
def _log_levels(work: Worker, levels: Samples) -> None:
    unit = work.unit
    target = work.canvas.log.levels[unit.plane]
    extent = Area(0, 0, kept(unit.width), kept(unit.height))
    copy_block(sample_at(target, unit.x, unit.y), target.stride, levels, STRIDE, extent)


@inline
def _code_residual(work: Worker, levels: Samples) -> None:
    code_levels(work, levels)
    if work.coder.mode == READING:
        put_levels(work.backlog, work.unit, levels)
    if work.coder.trace_room:
        _log_levels(work, levels)


@inline
def _code_units(work: Worker, block: Block) -> None:
    """The levels or the colours of each coded unit."""
    for index in range(bit_length(block.coded)):
        if block.coded >> index & 1:
            place_unit(work.canvas, work.unit, block, index)
            traced(work.coder, IN_PLANE, work.unit.plane)
            levels = levels_of(work.canvas, block, work.unit.plane) + work.unit.offset
            if is_painted(block, work.unit.plane):
                code_paint(work, block, levels)
            else:
                _code_residual(work, work.residual if work.coder.mode == READING else levels)


@inner
def code_block(work: Worker, block: Block) -> None:
    """Write or read a whole block, as H.265's coding_unit() does. Its place must be set."""
    canvas, start = work.canvas, bits_used(work.coder)
    block.kind = _code_kind(work, block)
    if is_intra(block):
        list_likely_modes(work.likely_modes, canvas, block, luma_area(block))
    elif has_motion(block):
        list_candidates(work, block)
    used = _count_bits(work, MODE_BITS, start)
    _code_prediction(work, block)
    used = _count_bits(work, MODE_BITS if is_intra(block) else MOTION_BITS, used)
    code_pattern(work, block)
    code_zone_qp(work, block)
    used = _count_bits(work, MODE_BITS, used)
    _code_units(work, block)
    block.bits = min(_count_bits(work, RESIDUAL_BITS, used) - start, MOST_BLOCK_BITS)
    if work.coder.trace_room:  # A coder that only rehearses has no trace.
        canvas.log.blocks[canvas.log.block_count] = block
        canvas.log.block_count += 1
