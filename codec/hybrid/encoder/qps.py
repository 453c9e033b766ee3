"""From the planning's fractional QPs to those that a frame sends, and to the prices of errors."""

import numpy as np

from codec.bits.range_coder import BIT
from codec.hybrid.encoder.planning.pyramids import Plan
from codec.hybrid.encoder.search.state import Target
from codec.hybrid.format.canvas import Canvas
from codec.hybrid.format.fine_qp import FINE_UNIT
from codec.hybrid.format.residual.steps import MOST_QP, squared_step
from codec.hybrid.format.sequence import Sequence
from codec.hybrid.format.tuning import USUAL_CHROMA_OFFSET
from codec.hybrid.tools import BLOCK_QP, FINE_QP, FRAME_TUNING

RELUCTANCE = 0.15
"""A zone's change of QP is rounded this much towards none, which is cheaper to send."""


def zone_qps(plan: Plan, qp: float, sequence: Sequence) -> np.ndarray:
    """The fractional QP of each zone at a base QP, padded to whole roots."""
    rows = plan.zone_qps_at([qp])[0].clip(0, MOST_QP).take(range(2 * sequence.rows), 0, mode="clip")
    return np.asarray(rows.take(range(2 * sequence.columns), 1, mode="clip"))


def _whole_changes(wanted: np.ndarray, around: np.ndarray) -> np.ndarray:
    units = (wanted - around) / FINE_UNIT
    changes = FINE_UNIT * np.rint(units - RELUCTANCE * np.sign(units))
    return np.where((around + changes < 0) | (around + changes > MOST_QP), 0, changes)


def _prices(qps: np.ndarray, bit_worth: float) -> np.ndarray:
    return np.asarray(BIT / bit_worth / squared_step(qps, 10), np.float32)


def set_qps(canvas: Canvas, target: Target, zones: np.ndarray, bit_worth: float) -> None:
    sequence = canvas.sequence
    roots = (zones[::2, ::2] + zones[::2, 1::2] + zones[1::2, ::2] + zones[1::2, 1::2]) / 4
    canvas.root_qps.array[:] = np.rint(roots) if sequence.tools & BLOCK_QP else canvas.qp
    canvas.varies_qp = bool((canvas.root_qps.array != canvas.qp).any())
    target.update(prices=_prices(roots, bit_worth))
    if sequence.tools & FINE_QP:
        around = canvas.root_qps.array.repeat(2, 0).repeat(2, 1)
        changes = _whole_changes(zones, around)
        canvas.varies_finely = bool(changes.any())
        target.update(zone_prices=_prices(zones, bit_worth))
        target.update(zone_qps=(around + changes).astype(np.int16))
    if sequence.tools & FRAME_TUNING:
        # Any finer, and the levels of the smallest chroma unit could not count its full swing.
        least = USUAL_CHROMA_OFFSET - max(np.floor(zones.min()) - FINE_UNIT, 0)
        canvas.qp_offsets.array[:] = np.rint(-3 * np.log2(target.weights.array)).clip(least)
