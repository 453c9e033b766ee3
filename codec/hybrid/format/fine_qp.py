"""A QP for each quarter of a root, sent with its first residual: H.265's quantization groups."""

import numpy as np

from codec.bits.range_coder import SIGNED_CONTEXTS
from codec.dsp.blocks import clamp
from codec.hybrid.format.block import ROOT, Block
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_raw, code_signed, element
from codec.hybrid.format.residual.steps import MOST_QP
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import FINE_QP
from codec.kernels import inline, inner
from codec.kernels.vectors import fill, store

ZONES_VARY = element("ZONES_VARY")
FINE_CHANGE = contexts("FINE_CHANGE", SIGNED_CONTEXTS)

ZONE = ROOT // 2
"""The side of the squares that have a QP of their own."""
FINE_UNIT = 3
"""A zone's QP differs from its root's by a multiple of this."""
NOT_SENT = -1


@inline
def lies_in_a_zone(canvas: Canvas, block: Block) -> bool:
    """Whether zones have QPs in this frame, and the block is small enough to lie within one."""
    return canvas.varies_finely != 0 and (block.width | block.height) < ROOT


@inline
def code_whether_zones_vary(work: Worker) -> None:
    canvas = work.canvas
    is_possible = uses(canvas.sequence, FINE_QP)
    canvas.varies_finely = (
        code_raw(work.coder, ZONES_VARY, 1, canvas.varies_finely) if is_possible else 0
    )


@inline
def forget_zones(work: Worker) -> None:
    store(work.zone_qps, fill(NOT_SENT, np.int16, 4))


@inner
def code_zone_qp(work: Worker, block: Block) -> None:
    """The first block in a zone that has a residual sends the zone's QP, and later ones take it.

    A block without a residual, or one that spans zones, keeps its root's QP.
    """
    if block.coded and lies_in_a_zone(work.canvas, block):
        zone, root = 2 * (block.y // ZONE & 1) + (block.x // ZONE & 1), work.nodes[0].qp
        if work.zone_qps[zone] == NOT_SENT:
            change = code_signed(work.coder, FINE_CHANGE, (block.qp - root) // FINE_UNIT)
            work.zone_qps[zone] = clamp(root + FINE_UNIT * change, 0, MOST_QP)
        block.qp = work.zone_qps[zone]
