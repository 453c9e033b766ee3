"""The planning's stages in their order: from frames to groups of plans."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from codec.frame import Frame
from codec.hybrid.encoder.planning.backgrounds import with_backgrounds
from codec.hybrid.encoder.planning.importance import with_importance
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.encoder.planning.low_delay import in_display_order
from codec.hybrid.encoder.planning.masking import with_masking
from codec.hybrid.encoder.planning.originals import originals_of
from codec.hybrid.encoder.planning.pyramids import Group, pyramids_of
from codec.hybrid.encoder.planning.rhythm import with_anchors
from codec.hybrid.encoder.planning.scenes import with_key_frames
from codec.hybrid.format.fine_qp import ZONE
from codec.steering import Aim, Refusal

QPS_FOR_A_RATE = (0, 17, 30, 45)
"""The base QPs that importance is worked out for, where rate control will choose the QP."""
QPS_FOR_A_FIRST_PASS = (8, 38)
"""Fewer do for a first pass, which must be quick."""
RISES_UNDER_A_CAP = (0, 18)
"""Under a cap, importance is worked out at so much above the constant QP."""
ONE_QP = "with block_qp=false a frame has one qp, so a map steers only the choice of modes"


def copied(frame: Frame) -> Frame:
    """A live source may reuse its arrays, while the next frame is still compared with this one."""
    return replace(frame, planes=tuple(plane.copy() for plane in frame.planes))


def planned(
    frames: Iterable[Frame],
    settings: Mapping[str, Any],
    intake: Intake,
    aim_of: Callable[[Frame], Aim],
    pool: Executor,
) -> Iterator[Group]:
    originals = originals_of(frames, intake, settings["screen"], aim_of)
    originals = with_key_frames(originals, settings)
    if settings["tune"] == "visual":
        originals = map(with_masking, originals)
    qps_for = partial(_possible_qps, settings)
    if settings["low_delay"]:
        groups = in_display_order(originals, settings["temporal_layers"], qps_for)
    else:
        if settings["follows_anchors"]:
            originals = with_anchors(originals)
        groups = pyramids_of(originals, settings["pyramid"], settings["long_pyramids"])
        groups = with_importance(groups, settings["lookahead"], qps_for, pool)
    if settings["background"]:
        groups = with_backgrounds(groups)
    refusal = None if settings["block_qp"] else Refusal(ONE_QP)
    return map(partial(_with_asked_offsets, 1 if settings["fine_qp"] else 2, refusal), groups)


def _possible_qps(settings: Mapping[str, Any], aim: Aim) -> Iterable[float]:
    if aim.bitrate:
        return QPS_FOR_A_FIRST_PASS if settings.get("is_first_pass") else QPS_FOR_A_RATE
    return [aim.qp + rise for rise in RISES_UNDER_A_CAP] if settings["max_bitrate"] else [aim.qp]


def _with_asked_offsets(zones: int, refusal: Refusal | None, group: Group) -> Group:
    """A square of `zones` zones a side shares one QP."""
    for plan in group:
        frame, (rows, columns) = plan.original.frame, plan.original.zone_shape
        plan.asked_offsets = frame.steering.qp_offset
        if isinstance(plan.asked_offsets, np.ndarray):
            if refusal:
                refusal.tell()
            blocks = frame.steering.block_offsets(frame.format, zones * ZONE)
            plan.asked_offsets = blocks.repeat(zones, 0).repeat(zones, 1)[:rows, :columns]
    return group


def with_keys(frames: Iterable[Frame], settings: Mapping[str, Any]) -> Iterator[tuple[Frame, bool]]:
    """Frames of one format, each with whether it will be a key frame."""
    frames = iter(frames)
    for first in frames:
        aim, intake = Aim(settings["qp"], None), Intake(first.format)
        originals = originals_of(chain([first], frames), intake, settings["screen"], lambda _: aim)  # noqa: B023
        yield from ((each.frame, each.key) for each in with_key_frames(originals, settings))
