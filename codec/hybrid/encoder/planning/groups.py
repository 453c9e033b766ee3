"""The planning's stages in their order: from frames to groups of plans."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

from codec.frame import Frame
from codec.hybrid.encoder.planning.importance import with_importance
from codec.hybrid.encoder.planning.intake import Intake
from codec.hybrid.encoder.planning.masking import with_masking
from codec.hybrid.encoder.planning.originals import originals_of
from codec.hybrid.encoder.planning.pyramids import Group, in_display_order, pyramids_of
from codec.hybrid.encoder.planning.rhythm import with_anchors


def copied(frame: Frame) -> Frame:
    """Later frames are compared with it, by when a live source may have filled it anew."""
    return replace(frame, planes=tuple(plane.copy() for plane in frame.planes))


def planned(
    frames: Iterable[Frame],
    settings: Mapping[str, Any],
    intake: Intake,
    highest_qp: Callable[[], float],
    pool: Executor,
) -> Iterator[Group]:
    originals = originals_of(
        frames, intake, settings["keyint"], settings["scene_cuts"], settings["screen"]
    )
    if settings["tune"] == "visual":
        originals = map(with_masking, originals)
    if settings["low_delay"]:
        return in_display_order(originals)
    if settings["follows_anchors"]:
        originals = with_anchors(originals)
    groups = pyramids_of(originals, settings["pyramid"])
    return with_importance(groups, settings["lookahead"], highest_qp, pool)
