"""A QP for each root, sent as a change from its neighbours': H.265's cu_qp_delta."""

from codec.bits.range_coder import SIGNED_CONTEXTS
from codec.dsp.blocks import clamp
from codec.hybrid.format.contexts import contexts
from codec.hybrid.format.elements import code_raw, code_signed, element
from codec.hybrid.format.residual.steps import MOST_QP
from codec.hybrid.format.sequence import uses
from codec.hybrid.format.worker import Worker
from codec.hybrid.tools import BLOCK_QP
from codec.kernels import inline, inner

QP_VARIES = element("QP_VARIES")
QP_CHANGE = contexts("QP_CHANGE", SIGNED_CONTEXTS, frozen_row=0)


@inline
def code_whether_qp_varies(work: Worker) -> None:
    canvas = work.canvas
    canvas.varies_qp = (
        code_raw(work.coder, QP_VARIES, 1, canvas.varies_qp)
        if uses(canvas.sequence, BLOCK_QP)
        else 0
    )


@inner
def code_root_qp(work: Worker, column: int, row: int) -> None:
    """Code a root's QP as its difference from the mean of the QPs above and to the left."""
    canvas = work.canvas
    qps = canvas.root_qps + (row * canvas.sequence.columns + column)
    if not canvas.varies_qp:
        qps[0] = canvas.qp
        return
    above = qps[-canvas.sequence.columns] if row else qps[-1] if column else canvas.qp
    expected = (above + (qps[-1] if column else above) + 1) >> 1
    qps[0] = clamp(expected + code_signed(work.coder, QP_CHANGE, qps[0] - expected), 0, MOST_QP)
