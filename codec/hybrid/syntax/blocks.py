"""A block's syntax: how it is predicted, which units have a residual, and their levels."""

from codec.bits.range_coder import bits_used, code_bit, code_raw, code_unary
from codec.hybrid.block import INTER, INTRA, LUMA_BITS, MERGE, ROOT, SKIP, Block
from codec.hybrid.candidates import list_candidates, list_likely_modes
from codec.hybrid.canvas import block_at, levels_of
from codec.hybrid.intra import FLAT, MODES
from codec.hybrid.partition import KERNEL_CHOICES, U_UNIT, place_unit
from codec.hybrid.reconstruction import CHROMA_PLANAR
from codec.hybrid.syntax.contexts import (
    ANY_RESIDUAL,
    CANDIDATE,
    CHROMA_CODED,
    CHROMA_MODE,
    IS_INTRA,
    KERNEL,
    LIKELY_MODE,
    LUMA_CODED,
    MERGED,
    MODE_IS_LIKELY,
    QUARTER_CODED,
    QUARTERED,
    SIZE_CLASSES,
    SKIPPED,
)
from codec.hybrid.syntax.levels import code_levels
from codec.hybrid.syntax.motion import code_motion
from codec.hybrid.worker import CANDIDATES, MOTION_BITS, RESIDUAL_BITS, Worker
from codec.kernels import bit_length, inline, inner


@inline
def size_class(block: Block) -> int:
    return bit_length(block.width * block.height) - 7


@inner
def _code_kind(work: Worker, block: Block) -> int:
    if work.canvas.reference_count == 0:
        return INTRA
    coder, size = work.coder, size_class(block)
    left = block_at(work.canvas, block.x - 1, block.y).kind
    above = block_at(work.canvas, block.x, block.y - 1).kind
    if code_bit(coder, SKIPPED + 3 * size + (left == SKIP) + (above == SKIP), block.kind == SKIP):
        return SKIP
    if code_bit(coder, IS_INTRA + (left == INTRA) + (above == INTRA), block.kind == INTRA):
        return INTRA
    return MERGE if code_bit(coder, MERGED + size, block.kind == MERGE) else INTER


@inner
def _count_likely_up_to(work: Worker, mode: int) -> int:
    count = 0
    for i in range(CANDIDATES):
        count += work.likely_modes[i] <= mode
    return count


@inner
def code_intra_mode(work: Worker, mode: int) -> int:
    coder, likely = work.coder, work.likely_modes
    # 0 after no direction; 1 where the neighbours agree on one; else 2.
    directions = 0 if likely[1] <= FLAT else 1 if likely[2] == likely[1] - 1 else 2
    index = 0
    while index < CANDIDATES and likely[index] != mode:
        index += 1
    if code_bit(coder, MODE_IS_LIKELY + directions, index < CANDIDATES):
        return likely[code_unary(coder, LIKELY_MODE + 5 * directions, CANDIDATES - 1, index)]
    rank = code_raw(coder, 6, mode - _count_likely_up_to(work, mode))
    mode = rank
    while mode - _count_likely_up_to(work, mode) < rank:
        mode += 1
    return min(mode, MODES - 1)


@inner
def code_prediction(work: Worker, block: Block) -> None:
    """How the block is predicted. Its candidates or likely modes must have been listed."""
    coder, canvas = work.coder, work.canvas
    if block.kind == INTRA:
        block.intra_mode = code_intra_mode(work, block.intra_mode)
        if canvas.plane_count > 1 and canvas.tools.chroma_from_luma:
            block.chroma_mode = code_unary(coder, CHROMA_MODE, CHROMA_PLANAR, block.chroma_mode)
    elif block.kind == INTER:
        block.motion = code_motion(work, size_class(block), block.motion)
    else:
        context = CANDIDATE + 5 * (block.kind == SKIP)
        block.candidate = code_unary(coder, context, work.candidate_count - 1, block.candidate)
        block.motion = work.candidates[block.candidate]


@inline
def has_kernel_choice(work: Worker, block: Block) -> bool:
    return work.canvas.tools.kernels != 0 and (block.width | block.height) >> block.quartered < ROOT


@inner
def _code_luma_pattern(work: Worker, block: Block, intra: int) -> int:
    """The transform of a luma residual, and which of its units are coded."""
    coder, coded = work.coder, 1
    if work.canvas.tools.quartering:
        context = QUARTERED + intra * SIZE_CLASSES + size_class(block)
        block.quartered = code_bit(coder, context, block.quartered)
    if block.quartered:
        coded = 0
        for i in range(4):
            context = QUARTER_CODED + 8 * intra + 2 * i + (coded != 0)
            if (i == 3 and coded == 0) or code_bit(coder, context, block.coded >> i & 1):
                coded |= 1 << i
    if has_kernel_choice(work, block):
        context = KERNEL + 10 * intra + 5 * block.quartered
        block.kernel = code_unary(coder, context, KERNEL_CHOICES - 1, block.kernel)
    return coded


@inner
def code_pattern(work: Worker, block: Block) -> None:
    """Which units have a residual. A merged block has one; without, it would be skipped."""
    coder, size, intra = work.coder, size_class(block), block.kind == INTRA
    if block.kind == SKIP:
        return
    if block.kind == INTER and not code_bit(coder, ANY_RESIDUAL + size, block.coded != 0):
        return
    coded = 0
    if work.canvas.plane_count > 1:
        context = CHROMA_CODED + 3 * (intra * SIZE_CLASSES + size)
        u = code_bit(coder, context, block.coded >> U_UNIT & 1)
        v = code_bit(coder, context + 1 + u, block.coded >> (U_UNIT + 1) & 1)
        coded = (u | v << 1) << U_UNIT
    context = LUMA_CODED + (2 * intra + (coded != 0)) * SIZE_CLASSES + size
    if not (intra or coded) or code_bit(coder, context, block.coded & LUMA_BITS != 0):
        coded |= _code_luma_pattern(work, block, intra)
    block.coded = coded


@inner
def estimate_modes(work: Worker, block: Block) -> int:
    """The cost of everything but the levels."""
    work.coder.cost = 0
    _code_kind(work, block)
    code_prediction(work, block)
    code_pattern(work, block)
    return work.coder.cost


@inner
def code_block(work: Worker, block: Block) -> None:
    coder, canvas, start = work.coder, work.canvas, bits_used(work.coder)
    block.kind = _code_kind(work, block)
    if block.kind == INTRA:
        list_likely_modes(work, block)
    else:
        list_candidates(work, block)
    before = bits_used(coder)
    code_prediction(work, block)
    work.spent[MOTION_BITS] += 0 if block.kind == INTRA else bits_used(coder) - before
    code_pattern(work, block)
    before = bits_used(coder)
    for index in range(bit_length(block.coded)):
        if block.coded >> index & 1:
            place_unit(canvas, work.unit, block, index)
            code_levels(work, levels_of(canvas, block, work.unit.plane) + work.unit.offset)
    work.spent[RESIDUAL_BITS] += bits_used(coder) - before
    block.bits = min(bits_used(coder) - start, 0xFFFF)
