"""An intra block's mode, sent as one of a few likely ones (H.266's MPM list) or of the rest."""

from codec.dsp.blocks import Area, Samples
from codec.hybrid.format.block import (
    SIZE_CLASSES,
    Block,
    intra_mode_of,
    is_intra,
    set_intra_mode,
    size_class,
)
from codec.hybrid.format.canvas import Canvas, block_at
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_raw, code_unary, element
from codec.hybrid.format.intra.prediction import (
    ANGLES,
    FIRST_ANGULAR,
    FLAT,
    HORIZONTAL,
    MODES,
    PLANAR,
    VERTICAL,
)
from codec.hybrid.format.residual.layout import (
    luma_units,
    unit_at,
    unit_height,
    unit_in_block,
    unit_width,
)
from codec.hybrid.format.residual.unit import SMALLEST_SIDE
from codec.hybrid.format.sequence import Sequence, uses
from codec.hybrid.format.worker import LIKELY_MODES, Worker
from codec.hybrid.tools import UNIT_MODES
from codec.kernels import inline, inner

MODE_IS_LIKELY = contexts("MODE_IS_LIKELY", 3, frozen_row=191)
LIKELY_MODE = contexts("LIKELY_MODE", 3, LIKELY_MODES - 1, frozen_row=194)
OTHER_MODE, OTHER_MODE_BITS = element("OTHER_MODE"), 6
OWN_MODES = contexts("OWN_MODES", 2, SIZE_CLASSES)
UNIT_MODE_IS_LIKELY = contexts("UNIT_MODE_IS_LIKELY", 3)
LIKELY_UNIT_MODE = contexts("LIKELY_UNIT_MODE", 3, LIKELY_MODES - 1)


@inline
def has_own_modes(block: Block) -> bool:
    """Whether its luma units differ in their modes."""
    return block.intra_modes >> 8 != block.intra_modes & 0xFFFFFF


@inline
def may_have_own_modes(sequence: Sequence, block: Block) -> bool:
    """Only units that are too narrow to be blocks may."""
    return (
        uses(sequence, UNIT_MODES) and min(unit_width(block), unit_height(block)) == SMALLEST_SIDE
    )


@inline
def _append(likely: Samples, count: int, mode: int) -> int:
    """Add a mode to the `count` listed, unless it is there or the list is full. Gives the count."""
    for i in range(count):
        if likely[i] == mode:
            return count
    if count == LIKELY_MODES:
        return count
    likely[count] = mode
    return count + 1


@inline
def _mode_at(canvas: Canvas, block: Block, x: int, y: int) -> int:
    """The mode at a luma sample in the block or beside it; PLANAR where that is not intra."""
    there = block if x >= block.x and y >= block.y else block_at(canvas, x, y)
    if not is_intra(there):
        return PLANAR
    return intra_mode_of(there, unit_at(there, x, y) if has_own_modes(there) else 0)


@inner
def list_likely_modes(likely: Samples, canvas: Canvas, block: Block, area: Area) -> None:
    """Find LIKELY_MODES different modes for a block or one of its units, the likeliest first."""
    one = _mode_at(canvas, block, area.x - 1, area.y + area.height - 1)
    other = _mode_at(canvas, block, area.x + area.width - 1, area.y - 1)
    count = _append(likely, _append(likely, _append(likely, 0, PLANAR), one), other)
    for turn in (-1, 1, -2, 2):
        for mode in (one, other):
            if mode > FLAT:
                count = _append(
                    likely, count, (mode - FIRST_ANGULAR + turn) % ANGLES + FIRST_ANGULAR
                )
    for mode in (FLAT, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4):
        count = _append(likely, count, mode)


@inline
def _count_likely_up_to(likely: Samples, mode: int) -> int:
    count = 0
    for i in range(LIKELY_MODES):
        count += likely[i] <= mode
    return count


@inline
def likely_modes_of(work: Worker, unit: int) -> Samples:
    return work.likely_unit_modes if unit else work.likely_modes


@inner
def code_intra_mode(work: Worker, unit: int, mode: int) -> int:
    """The mode of the luma unit with that number. Its likely modes must have been listed."""
    coder, likely = work.coder, likely_modes_of(work, unit)
    # The context is 0 if the first neighbour in the list has no direction, 1 if the list goes on
    # with the direction just below that one, as it does when the neighbours agree, and else 2.
    directions = 0 if likely[1] <= FLAT else 1 if likely[2] == likely[1] - 1 else 2
    index = 0
    while index < LIKELY_MODES and likely[index] != mode:
        index += 1
    context = (UNIT_MODE_IS_LIKELY if unit else MODE_IS_LIKELY) + directions
    if code_bit(coder, context, index < LIKELY_MODES):
        context = (LIKELY_UNIT_MODE if unit else LIKELY_MODE) + (LIKELY_MODES - 1) * directions
        return likely[code_unary(coder, context, LIKELY_MODES - 1, index)]
    # Any other mode is sent as its rank among those that are not in the list.
    rank = code_raw(coder, OTHER_MODE, OTHER_MODE_BITS, mode - _count_likely_up_to(likely, mode))
    mode = rank
    while mode - _count_likely_up_to(likely, mode) < rank:
        mode += 1
    return min(mode, MODES - 1)


@inline
def code_first_mode(work: Worker, block: Block) -> None:
    """The first unit's mode, which the others have too unless they send their own."""
    mode = code_intra_mode(work, 0, intra_mode_of(block, 0))
    if not has_own_modes(block):
        set_intra_mode(block, 0, mode)


@inner
def list_likely_unit_modes(work: Worker, block: Block, unit: int) -> None:
    x, y, width, height = unit_in_block(block, unit)
    area = Area(block.x + x, block.y + y, width, height)
    list_likely_modes(work.likely_unit_modes, work.canvas, block, area)


@inner
def code_unit_modes(work: Worker, block: Block) -> None:
    """Whether the later units have modes of their own, as H.266's blocks of 4 do, and which."""
    count = luma_units(block)
    context = OWN_MODES + (count >> 2) * SIZE_CLASSES + size_class(block)
    if may_have_own_modes(work.sequence, block) and code_bit(
        work.coder, context, has_own_modes(block)
    ):
        wanted = block.intra_modes
        for unit in range(1, count):
            list_likely_unit_modes(work, block, unit)
            set_intra_mode(block, unit, code_intra_mode(work, unit, wanted >> 8 * unit & 255))
