"""What a painted unit knows beforehand: the colours around it, and those of its earlier planes."""

from codec.dsp.blocks import STRIDE, Samples
from codec.hybrid.format.block import Block, is_painted
from codec.hybrid.format.canvas import Canvas, block_at, levels_of
from codec.hybrid.format.contexts import memory
from codec.hybrid.format.screen.palette import CLEAR, PITCH, RECENT_COLOURS, Palette, mixed
from codec.hybrid.format.sequence import area_in, shift_x, shift_y
from codec.hybrid.format.worker import Worker
from codec.kernels import Span, UInt16, inline, inner

FIRST = 2 * PITCH + 2
"""Where in the sheet the unit starts."""
RECENT = memory("RECENT", 3 * RECENT_COLOURS)


@inner
def _colour_at(canvas: Canvas, plane: int, x: int, y: int) -> int:
    sequence = canvas.sequence
    across, down = shift_x(sequence, plane), shift_y(sequence, plane)
    block = block_at(canvas, x << across, y << down)
    if not is_painted(block, plane):
        return CLEAR
    area = area_in(sequence, block, plane)
    return levels_of(canvas, block, plane)[(y - area.y) * STRIDE + x - area.x]


@inner
def _find_guides(work: Worker, block: Block) -> None:
    """For each chroma sample, hash the painted colours there: U's, or else luma's."""
    canvas, unit = work.canvas, work.unit
    across, down = canvas.sequence.chroma_shift_x, canvas.sequence.chroma_shift_y
    follows_luma = unit.plane > 0 and is_painted(block, 0)
    follows_u = unit.plane == 2 and is_painted(block, 1)
    luma, u = levels_of(canvas, block, 0), levels_of(canvas, block, 1)
    for y in range(unit.height):
        guides = work.palette.guides + (FIRST + y * PITCH)
        for x in range(unit.width):
            guides[x] = mixed(0, u[y * STRIDE + x]) if follows_u else 0
        for x in range(unit.width if follows_luma and not follows_u else 0):
            at, below = luma + ((y << down) * STRIDE + (x << across)), down * STRIDE
            upper = mixed(mixed(0, at[0]), at[across])
            guides[x] = mixed(mixed(upper, at[below]), at[below + across])


@inline
def kept_colours(work: Worker) -> Span[UInt16]:
    """The plane's recent colours, which are handed on with the contexts between units."""
    return work.coder.contexts + (RECENT + RECENT_COLOURS * work.unit.plane)


@inner
def open_sheet(work: Worker, block: Block) -> None:
    """Load what the unit at hand's contexts need: its border, its guides and the recent colours."""
    canvas, unit, palette = work.canvas, work.unit, work.palette
    palette.plane, sheet = unit.plane, palette.sheet + FIRST
    for back in range(-2, 0):
        for x in range(-1, unit.width):
            sheet[back * PITCH + x] = _colour_at(canvas, unit.plane, unit.x + x, unit.y + back)
        for y in range(unit.height):
            sheet[y * PITCH + back] = _colour_at(canvas, unit.plane, unit.x + back, unit.y + y)
    _find_guides(work, block)
    for i in range(RECENT_COLOURS):
        palette.recent[i] = kept_colours(work)[i]


@inline
def open_row(palette: Palette, y: int, width: int) -> int:
    """Repeat the end of the row above. Returns where the row starts in the sheet."""
    start = FIRST + y * PITCH
    palette.sheet[start - PITCH + width] = palette.sheet[start - PITCH + width - 1]
    return start


@inline
def is_flat(here: Samples) -> bool:
    """Whether all six neighbours have one colour."""
    left, above = here[-1], here - PITCH
    far = (left ^ here[-2]) | (left ^ above[-PITCH])
    return far | (left ^ above[-1]) | (left ^ above[0]) | (left ^ above[1]) == 0
