"""A frame counts its forerunners, so that a missing one is noticed: H.264's frame_num."""

from codec.bits.range_coder import RangeCoder
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.elements import code_raw, element
from codec.hybrid.format.sequence import uses
from codec.hybrid.tools import FRAME_NUMBERS
from codec.kernels import inner

FRAME_NUMBER = element("FRAME_NUMBER")
NUMBER_BITS = 5
MODULUS = 31
"""A prime, so that the loss of whole pyramids shows too."""


@inner
def code_frame_number(coder: RangeCoder, canvas: Canvas) -> bool:
    """Returns whether the number in the stream is the one that the frames so far give."""
    if not (uses(canvas.sequence, FRAME_NUMBERS) and canvas.reference_count):
        return True
    number = canvas.forerunners % MODULUS
    return code_raw(coder, FRAME_NUMBER, NUMBER_BITS, number) == number
