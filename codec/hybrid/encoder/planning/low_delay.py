"""Plans for low delay: each frame alone, as soon as it comes, with nothing known of the future."""

from collections.abc import Iterable, Iterator

import numpy as np

from codec.hybrid.encoder.planning.originals import Original
from codec.hybrid.encoder.planning.pyramids import Group, Plan
from codec.hybrid.encoder.planning.scenes import thumbnail_motion
from codec.hybrid.format.header import DISPOSABLE

LAYERS = (0, 2, 1, 2)
"""The cycle of temporal layers, which WebRTC calls L1T3."""
QP_OFFSETS = {False: (-4.5, -3.5, -3.5), True: (-6.5, -3.5, -1.5)}
"""For each layer, by whether the higher ones may be dropped. Then the lower count for more."""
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


def _qp_offsets(original: Original, layer: int, may_drop: bool) -> np.ndarray:
    offsets = np.full(original.zone_shape, float(KEY_QP_OFFSET))
    if not original.key:
        # What is drawn on a screen stays there, so it is worth as much as a key frame.
        is_footage = ... if original.drawn is None else ~original.drawn_zones
        offsets[is_footage] = QP_OFFSETS[may_drop][min(layer, max(LAYERS))]
    return offsets


def in_display_order(originals: Iterable[Original], may_drop: bool) -> Iterator[Group]:
    """With `may_drop`, no frame refers to one of a higher layer."""
    nearest: dict[int, Original] = {}
    """For each layer, the frame that its next one is predicted from."""
    for original, layer in _with_layers(originals, may_drop):
        plan = Plan(original, layer, motion_shift=original.thumbnail_scale + 1)
        if not original.key:
            plan.references, plan.motion = (reference := nearest[layer],), original.motion
            if reference.content != nearest[DISPOSABLE].content:
                plan.motion = (thumbnail_motion(original, reference),)
        plan.importance = {original.aim.qp: _qp_offsets(original, layer, may_drop)}
        if layer != DISPOSABLE:
            nearest |= dict.fromkeys(range(layer if may_drop else 0, DISPOSABLE + 1), original)
        yield [plan]
