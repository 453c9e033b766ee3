"""Each frame's chroma QP offsets and deblocking offset, as in H.265's slice header."""

from codec.bits.range_coder import SIGNED_CONTEXTS, RangeCoder
from codec.dsp.blocks import clamp
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_signed
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import FRAME_TUNING
from codec.kernels import inline, inner

TUNING = contexts("TUNING", 3, SIGNED_CONTEXTS)
USUAL_CHROMA_OFFSET = -3
MOST_OFFSET = 9
"""The limit of each offset, in QPs."""


@inner
def _code_offset(coder: RangeCoder, index: int, usual: int, offset: int) -> int:
    change = code_signed(coder, TUNING + SIGNED_CONTEXTS * index, offset - usual)
    return clamp(usual + change, -MOST_OFFSET, MOST_OFFSET)


@inline
def code_tuning(work: Worker) -> None:
    """U's offset is sent as a change from the usual one, and V's as a change from U's."""
    canvas, offsets = work.canvas, work.canvas.qp_offsets
    if uses(canvas.sequence, FRAME_TUNING):
        for plane in range(1, canvas.sequence.plane_count):
            usual = offsets[1] if plane == 2 else USUAL_CHROMA_OFFSET
            offsets[plane] = _code_offset(work.coder, plane, usual, offsets[plane])
        canvas.deblocking_offset = _code_offset(work.coder, 0, 0, canvas.deblocking_offset)
