"""A frame may have the tools for screens, or only repeat one of its references.

It says so first of all and at a fixed chance, since its contexts depend on it.
"""

from codec.bits.range_coder import RangeCoder
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.elements import IN_FRAME, code_at_chance, code_raw, element, traced
from codec.hybrid.format.sequence import uses
from codec.hybrid.tools import SCREEN
from codec.kernels import inline, inner

SPECIAL, IS_REPEAT, REPEATED = element("SPECIAL"), element("IS_REPEAT"), element("REPEATED")
SPECIAL_CHANCE = 1 << 10
"""The chance of a screen or a repeat, in 32768ths. An ordinary frame pays a twentieth of a bit."""
NO_REPEAT = -1


@inner
def code_frame_kind(coder: RangeCoder, canvas: Canvas) -> None:
    """Whether the frame is ordinary, a screen, or a repeat (AV1's show_existing_frame)."""
    is_screen, repeated = 0, NO_REPEAT
    is_repeat = canvas.repeated != NO_REPEAT
    is_special = canvas.is_screen | is_repeat
    traced(coder, IN_FRAME, 0)
    if uses(canvas.sequence, SCREEN) and code_at_chance(coder, SPECIAL, SPECIAL_CHANCE, is_special):
        may_repeat = canvas.reference_count > 0 and not canvas.is_kept
        if may_repeat and code_raw(coder, IS_REPEAT, 1, is_repeat):
            sent = code_raw(coder, REPEATED, 2, canvas.repeated)
            repeated = min(sent, canvas.reference_count - 1)
        else:
            is_screen = 1
    canvas.is_screen, canvas.picture.is_screen, canvas.repeated = is_screen, is_screen, repeated


@inline
def rows_to_filter(canvas: Canvas, row: int) -> tuple[int, int]:
    """The start and end of the rows of roots that can be filtered once `row` is reconstructed.

    Intra prediction needs the row above unfiltered, and a screen's copies need every row so.
    """
    if row == canvas.sequence.rows - 1:
        return 0 if canvas.is_screen else max(row - 1, 0), canvas.sequence.rows
    return row if canvas.is_screen else max(row - 1, 0), row
