"""An intra block's mode, sent as one of a few likely ones (H.266's MPM list) or of the rest."""

from codec.hybrid.format.block import Block, is_intra
from codec.hybrid.format.canvas import block_at
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_bit, code_raw, code_unary, element
from codec.hybrid.format.intra.prediction import (
    FIRST_ANGULAR,
    FLAT,
    HORIZONTAL,
    MODES,
    PLANAR,
    VERTICAL,
)
from codec.hybrid.format.worker import LIKELY_MODES, Worker
from codec.kernels import inline, inner

MODE_IS_LIKELY = contexts("MODE_IS_LIKELY", 3, frozen_row=191)
LIKELY_MODE = contexts("LIKELY_MODE", 3, LIKELY_MODES - 1, frozen_row=194)
OTHER_MODE, OTHER_MODE_BITS = element("OTHER_MODE"), 6
ANGLES = MODES - FIRST_ANGULAR


@inline
def _append(work: Worker, count: int, mode: int) -> int:
    """Add a mode to the `count` listed, unless it is there or the list is full. Gives the count."""
    for i in range(count):
        if work.likely_modes[i] == mode:
            return count
    if count == LIKELY_MODES:
        return count
    work.likely_modes[count] = mode
    return count + 1


@inner
def list_likely_modes(work: Worker, block: Block) -> None:
    """Find exactly LIKELY_MODES different intra modes, the likeliest first."""
    left = block_at(work.canvas, block.x - 1, block.y + block.height - 1)
    above = block_at(work.canvas, block.x + block.width - 1, block.y - 1)
    one = left.intra_mode if is_intra(left) else PLANAR
    other = above.intra_mode if is_intra(above) else PLANAR
    count = _append(work, _append(work, _append(work, 0, PLANAR), one), other)
    for turn in (-1, 1, -2, 2):
        for mode in (one, other):
            if mode > FLAT:
                count = _append(work, count, (mode - FIRST_ANGULAR + turn) % ANGLES + FIRST_ANGULAR)
    for mode in (FLAT, VERTICAL, HORIZONTAL, VERTICAL - 4, VERTICAL + 4):
        count = _append(work, count, mode)


@inline
def _count_likely_up_to(work: Worker, mode: int) -> int:
    count = 0
    for i in range(LIKELY_MODES):
        count += work.likely_modes[i] <= mode
    return count


@inner
def code_intra_mode(work: Worker, mode: int) -> int:
    coder, likely = work.coder, work.likely_modes
    # The context is 0 if the first neighbour in the list has no direction, 1 if the list goes on
    # with the direction just below that one, as it does when the neighbours agree, and else 2.
    directions = 0 if likely[1] <= FLAT else 1 if likely[2] == likely[1] - 1 else 2
    index = 0
    while index < LIKELY_MODES and likely[index] != mode:
        index += 1
    if code_bit(coder, MODE_IS_LIKELY + directions, index < LIKELY_MODES):
        context = LIKELY_MODE + (LIKELY_MODES - 1) * directions
        return likely[code_unary(coder, context, LIKELY_MODES - 1, index)]
    # Any other mode is sent as its rank among those that are not in the list.
    rank = code_raw(coder, OTHER_MODE, OTHER_MODE_BITS, mode - _count_likely_up_to(work, mode))
    mode = rank
    while mode - _count_likely_up_to(work, mode) < rank:
        mode += 1
    return min(mode, MODES - 1)
