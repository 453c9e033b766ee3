"""How many frames may be under way at once. That changes the speed, and never the bytes."""

from collections.abc import Mapping
from typing import Any

from codec.hybrid.encoder.planning.pyramids import Group, Plan

MOST_FRAMES, MOST_WITH_LOW_DELAY = 6, 3
"""The most frames that are under way at once."""
AWAITED_DISTANCE = 8
"""A frame this many frames from its reference is finished before the next starts. It is rare, and
many of the next ones refer to it anyway."""


class Overlap:
    def __init__(self, settings: Mapping[str, Any], threads: int, is_recorded: bool) -> None:
        self.has_feedback = settings["grain"]
        """Whether each frame's result steers the next frame."""
        self.low_delay, self.is_recorded = settings["low_delay"], is_recorded
        self.lag = MOST_WITH_LOW_DELAY if self.low_delay else MOST_FRAMES
        """A frame is finished by the time that so many more have started, whatever the threads."""
        is_live = self.low_delay and not is_recorded
        is_paced = self.low_delay and (settings["bitrate"] or settings["max_bitrate"])
        is_alone = self.has_feedback or is_live or is_paced or threads == 1
        self.frames = 1 if is_alone else min(threads + 2, self.lag)

    def awaits(self, plan: Plan) -> bool:
        """Whether the next frame always starts after this one's end, and so can learn from it."""
        if self.has_feedback or plan.original.key:
            return True
        return plan.original.order - plan.references[0].order >= AWAITED_DISTANCE

    def left_under_way(self, plan: Plan, group: Group) -> int:
        """How many frames may be unfinished when the one after `plan` is taken up."""
        may_wait_for_input = plan is group[-1] and not self.is_recorded
        return 0 if may_wait_for_input or self.awaits(plan) else self.frames - 1
