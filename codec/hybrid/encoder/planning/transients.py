"""The visual tune's care for what lasts only one frame: grain and noise, rain, snow and sparks.

No frame inherits such things, so each frame keeps as much of them as its own QP allows. With a
pyramid's usual QPs, grain would pulse, and rain would vanish from every other frame. They are told
from motion by their prediction error, which is as large from the next frame as from a distant one.
"""

import numpy as np

from codec.dsp.blocks import DEPTH, STRIDE, Area, Samples
from codec.hybrid.encoder.planning.pyramids import UNREFERENCED_QP_OFFSET, Group, Plan
from codec.hybrid.format.residual.steps import squared_step
from codec.kernels import inner

NEAR_SHARES = (0.35, 0.6)
"""A zone's error from the frames beside it, as a share of its error across the whole pyramid, at
which it counts as not at all and as wholly transient. For white noise the share is 0.75."""
HALF_CODED = 0.008
"""The error at half size, in squared steps, at which noise begins to be coded in some frames."""
ALWAYS_CODED = (0.1, 0.3)
"""The range of errors over which it comes to be coded in all frames, so that it cannot pulse."""
DISAGREEMENT = 4
"""A speck counts by what it exceeds this many times the mean gap between its two references."""
SPECK_HEIGHTS = (1.0, 7.0)
"""In 8-bit levels at half size: where a speck begins to lower its zone's QP, and does in full."""
CALM = (0.03, 0.08)
"""The range of errors, in squared steps, over which a zone becomes too busy to show a speck."""
SPECK_QP_OFFSET = -9.0
"""The highest QP offset of a zone with a speck: as if seven other frames inherited it."""
FLASH_QP_OFFSET = -3.0
"""The highest of a flash, which is seen beside frames that inherit a far better picture."""
ALL_SPECKS = 1 / 3
"""With specks in this share of the zones, they rather than noise make up the error."""


@inner
def speck_height(block: Samples, earlier: Samples, later: Samples, area: Area) -> float:
    """How far some sample stands out from two predictions that agree, in 8-bit levels."""
    peak = gaps = np.int32(0)
    for y in range(area.height):
        for at in range(y * STRIDE, y * STRIDE + area.width):
            own, one, other = np.int32(block[at]), np.int32(earlier[at]), np.int32(later[at])
            gap = np.int32(abs(one - other))
            peak = max(peak, np.int32(min(abs(own - one), abs(own - other)) - gap))
            gaps = np.int32(gaps + gap)
    return (peak - DISAGREEMENT * gaps / (area.width * area.height)) / (1 << DEPTH - 8)


def _ramp(values: np.ndarray, low: float, high: float) -> np.ndarray:
    return np.clip((values - low) / (high - low), 0, 1)


def _smoothed(zones: np.ndarray) -> np.ndarray:
    """The mean of each zone and its eight neighbours."""
    padded = np.pad(zones, 1, "edge")
    rows = padded[:-2] + padded[1:-1] + padded[2:]
    return np.asarray(rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:]) / 9


def _is_between_its_neighbours(plan: Plan) -> bool:
    orders = [each.order - plan.original.order for each in plan.references]
    return orders == [-1, 1] and not any(e.is_flash for e in (plan.original, *plan.references))


def steady(pyramid: Group) -> None:
    """Even its QPs out where it is noisy, and lower them for specks and flashes."""
    for plan in (plan for plan in pyramid if plan.original.is_flash):
        plan.importance = {
            qp: each.clip(max=FLASH_QP_OFFSET) for qp, each in plan.importance.items()
        }
    if not (leaves := list(filter(_is_between_its_neighbours, pyramid))):
        return
    near = _smoothed(np.mean([plan.errors for plan in leaves], 0))
    transience = _ramp(near / (_smoothed(pyramid[0].errors) + 1e-3), *NEAR_SHARES)
    if pyramid[0].original.drawn is not None:
        transience[pyramid[0].original.drawn_zones] = 0
    plans = [plan for plan in pyramid if not plan.original.is_flash]
    specks = {plan: transience * _ramp(plan.speck_heights, *SPECK_HEIGHTS) for plan in plans}
    speckiness = min(float(np.mean([specks[plan] for plan in leaves])) / ALL_SPECKS, 1)
    for plan in plans:
        plan.speckiness = speckiness
    for qp in pyramid[0].importance:
        size = near * leaves[0].original.visibility / squared_step(qp + UNREFERENCED_QP_OFFSET, 8)
        is_half_coded = (1 - _ramp(size, *ALWAYS_CODED)) * size**2 / (size**2 + HALF_CODED**2)
        evening, is_calm = (1 - speckiness) * transience * is_half_coded, 1 - _ramp(size, *CALM)
        mean = np.mean([plan.importance[qp] for plan in plans], 0)
        for plan in plans:
            offsets = plan.importance[qp] + evening * (mean - plan.importance[qp])
            drop = is_calm * specks[plan] * np.maximum(offsets - SPECK_QP_OFFSET, 0)
            plan.importance[qp] = offsets - drop
