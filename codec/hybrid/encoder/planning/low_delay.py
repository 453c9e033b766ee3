"""Plans for low delay: each frame alone, as soon as it comes, with nothing known of the future."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.pyramids import Group, Plan
from codec.hybrid.encoder.planning.scenes import thumbnail_motion
from codec.hybrid.encoder.planning.stillness import Stillness
from codec.hybrid.format.header import DISPOSABLE
from codec.steering import Aim

LAYERS = (0, 2, 1, 2)
"""The cycle of temporal layers, which WebRTC calls L1T3."""
QP_OFFSETS = (-4.5, -3.5, -3.5)
"""For each layer, where the picture moves. A wider spread saves 2%, but makes grain pulse."""
KEY_QP_OFFSET = -10


def _with_layers(originals: Iterable[Original], may_drop: bool) -> Iterator[tuple[Original, int]]:
    phase = 0
    for original in originals:
        # A camera at half the stream's rate sends each picture twice, which must keep the cycle.
        is_new = original.order != original.content + 1 and not original.is_flash
        phase = 0 if original.key else phase + is_new
        if original.is_flash and not original.key:
            yield original, DISPOSABLE
        else:
            # A screen's change would be coded again for each lower layer.
            yield original, 0 if may_drop and original.is_drawn else LAYERS[phase % len(LAYERS)]


def _qp_offsets(plan: Plan, stillness: Stillness, qp: float) -> np.ndarray:
    original, layer = plan.original, min(plan.layer, max(LAYERS))
    if original.key:
        return np.full(original.zone_shape, float(KEY_QP_OFFSET))
    offsets = QP_OFFSETS[layer] + stillness.qp_offsets(layer, qp)
    if original.drawn is not None:
        # What is drawn on a screen stays there, so it is worth as much as a key frame.
        offsets[original.drawn_zones] = KEY_QP_OFFSET
    return offsets


def in_display_order(
    originals: Iterable[Original], may_drop: bool, qps_for: Callable[[Aim], Iterable[float]]
) -> Iterator[Group]:
    """With `may_drop`, no frame refers to one of a higher layer.

    `qps_for` gives the base QPs to work the offsets out for.
    """
    nearest: dict[int, Original] = {}
    """For each layer, the frame that its next one is predicted from."""
    for original, layer in _with_layers(originals, may_drop):
        plan = Plan(original, layer, motion_shift=original.thumbnail_scale + 1)
        if original.key:
            stillness = Stillness(original)
        else:
            if layer == 0:
                stillness.add(original)
            plan.references, plan.motion = (reference := nearest[layer],), original.motion
            if reference.content != nearest[DISPOSABLE].content:
                plan.motion = (thumbnail_motion(original, reference),)
        for qp in qps_for(original.aim):
            plan.importance[qp] = _qp_offsets(plan, stillness, qp)
        if layer != DISPOSABLE:
            nearest |= dict.fromkeys(range(layer if may_drop else 0, DISPOSABLE + 1), original)
        yield [plan]
