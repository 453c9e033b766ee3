"""A gain and an offset for each plane of each reference, for fades: H.264's weighted prediction."""

from codec.bits.range_coder import SIGNED_CONTEXTS
from codec.dsp.blocks import LANES, PEAK, STRIDE, Area, Samples, clamp, clip
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_at_chance, code_signed, element
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import FADING
from codec.kernels import Span, inline, inner
from codec.kernels.vectors import load, scaled, store

IS_FADING = element("IS_FADING")
FADING_CHANCE = 1 << 10
"""The chance that a frame fades, in 32768ths."""
FADE = contexts("FADE", 2, SIGNED_CONTEXTS)
GAIN_BITS, OFFSET_BITS = 7, 5
MOST_GAIN, MOST_OFFSET = (1 << GAIN_BITS) - 1, 255
"""A gain is sent as its excess over 1, in 128ths, and an offset in halves of an 8-bit level."""
MIDDLE = (PEAK + 1) >> 1
"""Mid-grey, which gains pivot on: it is the value that a gain leaves as it is."""


@inline
def _fade_of(canvas: Canvas, reference: int, plane: int) -> Span[int]:
    """The gain, followed by the offset."""
    return canvas.fades + 2 * (3 * reference + plane)


@inner
def code_fades(work: Worker) -> None:
    """Whether the frame fades, and if so its weights. Chroma's gains are predicted from luma's."""
    canvas, coder = work.canvas, work.coder
    is_possible = uses(canvas.sequence, FADING) and canvas.reference_count > 0
    canvas.is_fading = (
        code_at_chance(coder, IS_FADING, FADING_CHANCE, canvas.is_fading) if is_possible else 0
    )
    for reference in range(canvas.reference_count if canvas.is_fading else 0):
        for plane in range(canvas.sequence.plane_count):
            fade, first = _fade_of(canvas, reference, plane), _fade_of(canvas, reference, 0)
            expected = first[0] if plane else 0
            gain = expected + code_signed(coder, FADE, fade[0] - expected)
            offset = code_signed(coder, FADE + SIGNED_CONTEXTS, fade[1])
            fade[0] = clamp(gain, -MOST_GAIN, MOST_GAIN)
            fade[1] = clamp(offset, -MOST_OFFSET, MOST_OFFSET)


@inner
def fade_block(block: Samples, canvas: Canvas, reference: int, plane: int, area: Area) -> None:
    """Apply a reference's gain and offset to a prediction from it, in place."""
    fade = _fade_of(canvas, reference, plane)
    gain, offset = fade[0] << (15 - GAIN_BITS), fade[1] << OFFSET_BITS
    for x in range(0, area.width, LANES):
        for at in range(x, area.height * STRIDE, STRIDE):
            samples = load(block + at, LANES)
            store(block + at, clip(samples + scaled((samples - MIDDLE) << 1, gain) + offset))
