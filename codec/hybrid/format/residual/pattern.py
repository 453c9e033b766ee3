"""A block's units, and which of them have a residual (the coded block flags)."""

from codec.dsp.blocks import STRIDE
from codec.hybrid.format.block import (
    LUMA_BITS,
    SIZE_CLASSES,
    Block,
    intra_mode_of,
    is_intra,
    is_painted,
    is_skipped,
    size_class,
    takes_candidate,
)
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit
from codec.hybrid.format.intra.modes import code_unit_modes
from codec.hybrid.format.residual.bases import (
    ACROSS,
    DOWN,
    basis_along,
    code_basis_choice,
    has_basis_choice,
)
from codec.hybrid.format.residual.layout import (
    FOUR_QUARTERS,
    code_layout,
    luma_units,
    unit_in_block,
)
from codec.hybrid.format.residual.steps import scale_of
from codec.hybrid.format.residual.transform import DCT, IDENTITY
from codec.hybrid.format.residual.unit import U_UNIT, Unit
from codec.hybrid.format.screen.paint import code_whether_painted
from codec.hybrid.format.sequence import area_in, uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import WEIGHTING
from codec.kernels import inline, inner

ANY_RESIDUAL = contexts("ANY_RESIDUAL", SIZE_CLASSES, frozen_row=211)
CHROMA_CODED = contexts("CHROMA_CODED", 2, SIZE_CLASSES, 3, frozen_row=218)
LUMA_CODED = contexts("LUMA_CODED", 2, 2, SIZE_CLASSES, frozen_row=260)
UNIT_CODED = contexts("UNIT_CODED", 2, 4, 2, frozen_row=302)
STRIP_CODED = contexts("STRIP_CODED", 2, 2, 4, 2)


@inline
def unit_count(block: Block, plane: int) -> int:
    return 1 if plane else luma_units(block)


@inline
def unit_number(plane: int, index: int) -> int:
    """The bit of `Block.coded` that stands for a plane's unit `index`."""
    return U_UNIT + plane - 1 if plane else index


@inline
def _place_part(unit: Unit, block: Block, index: int) -> None:
    """Shrink a unit that is all of its block's luma to one of several."""
    x, y, width, height = unit_in_block(block, index)
    unit.x, unit.y, unit.width, unit.height = block.x + x, block.y + y, width, height
    unit.offset, unit.intra_mode = y * STRIDE + x, intra_mode_of(block, index)
    # Within the block, the row above a unit is coded before it, and the row below is not.
    unit.above_right = 1 if x + width < block.width else 0 if y else block.above_right
    unit.below_left = 0 if x else 1 if y + height < block.height else block.below_left


@inner
def place_unit(canvas: Canvas, unit: Unit, block: Block, index: int) -> None:
    """Set up `unit` as the block's unit number `index`: its area, transforms and step."""
    sequence = canvas.sequence
    plane = 0 if index < U_UNIT else index - U_UNIT + 1
    unit.x, unit.y, unit.width, unit.height = area_in(sequence, block, plane)
    unit.plane, unit.intra, unit.intra_mode = plane, is_intra(block), intra_mode_of(block, 0)
    unit.offset, unit.above_right, unit.below_left = 0, block.above_right, block.below_left
    if block.layout and plane == 0:
        _place_part(unit, block, index)
    unit.across = unit.down = DCT
    if plane == 0 and has_basis_choice(sequence, block):
        unit.across = basis_along(block, unit.width, ACROSS)
        unit.down = basis_along(block, unit.height, DOWN)
    unit.is_weighted = unit.across != IDENTITY and uses(sequence, WEIGHTING)
    unit.scale = scale_of(unit, block.qp + canvas.qp_offsets[plane] + sequence.step_offset)


@inline
def _code_luma_pattern(work: Worker, block: Block, intra: int) -> int:
    """Coded luma's palette flag, split and transforms. Returns its units' coded flags."""
    coder, coded = work.coder, 1
    if work.canvas.is_screen:
        code_whether_painted(work, block, 0)
    if is_painted(block, 0):
        return coded
    block.layout = code_layout(work, block)
    if block.layout:
        count, coded = luma_units(block), 0
        first = UNIT_CODED if block.layout == FOUR_QUARTERS else STRIP_CODED + 16 * (count >> 2)
        for i in range(count):
            context = first + 8 * intra + 2 * i + (coded != 0)
            if (i == count - 1 and coded == 0) or code_bit(coder, context, block.coded >> i & 1):
                coded |= 1 << i
        if intra:
            code_unit_modes(work, block)
    code_basis_choice(work, block)
    return coded


@inner
def code_pattern(work: Worker, block: Block) -> None:
    """The coded block flags, chroma's first. One that must be set is not sent.

    A MERGE block always has a residual, or it would be SKIP. An INTER block first says whether it
    has any, as with H.265's rqt_root_cbf.
    """
    coder, size, intra = work.coder, size_class(block), is_intra(block)
    if is_skipped(block):
        return
    has_own_vector = not (intra or takes_candidate(block))
    if has_own_vector and not code_bit(coder, ANY_RESIDUAL + size, block.coded != 0):
        return
    coded = 0
    if work.sequence.plane_count > 1:
        context = CHROMA_CODED + 3 * (intra * SIZE_CLASSES + size)
        u = code_bit(coder, context, block.coded >> U_UNIT & 1)
        v = code_bit(coder, context + 1 + u, block.coded >> (U_UNIT + 1) & 1)
        coded = (u | v << 1) << U_UNIT
    context = LUMA_CODED + (2 * intra + (coded != 0)) * SIZE_CLASSES + size
    if not (intra or coded) or code_bit(coder, context, block.coded & LUMA_BITS != 0):
        coded |= _code_luma_pattern(work, block, intra)
    block.coded = coded
    for plane in range(1, work.sequence.plane_count if work.canvas.is_screen else 1):
        if coded >> (U_UNIT + plane - 1) & 1:
            code_whether_painted(work, block, plane)
