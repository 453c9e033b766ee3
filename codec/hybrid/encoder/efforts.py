"""How hard each frame is searched. One that many others inherit from is worth more time."""

from collections.abc import Mapping
from typing import Any

from codec.frame import VideoFormat
from codec.hybrid.encoder.planning.importance import weight_of
from codec.hybrid.encoder.planning.pyramids import Plan
from codec.hybrid.encoder.search.state import Effort
from codec.hybrid.presets import IN_A_HURRY, impatience_at
from codec.kernels.memory import fields_of
from codec.steering import Hurried

IMPORTANT_WEIGHT = 12
"""A frame is *important* if its errors count so many times."""
IMPORTANT_DISTANCE = 16
"""It must also be so many frames from its reference, or most of a run of short pyramids is."""


def _effort_of(settings: Mapping[str, Any]) -> Effort:
    return Effort(**{name: settings[name] for name in fields_of(Effort)})


class Efforts:
    def __init__(self, settings: Mapping[str, Any], format: VideoFormat) -> None:
        pixels = format.width * format.height
        settings = {**settings, "impatience": impatience_at(pixels, settings)}
        self.important_layers: int = settings["important_layers"]
        self.usual = self.important = _effort_of(settings)
        self.hurried = _effort_of(settings | IN_A_HURRY)
        if not settings["low_delay"]:  # A live frame has the same time whatever its worth.
            self.important = _effort_of(settings | settings["if_important"])

    def of(self, plan: Plan, qp: float) -> Effort:
        """A screen is mostly settled by its own tools, and gains little from a longer search."""
        if isinstance(plan.original.frame.steering, Hurried):
            return self.hurried
        is_rare = plan.distance >= IMPORTANT_DISTANCE
        is_important = is_rare and weight_of(plan, qp) >= IMPORTANT_WEIGHT
        is_important |= plan.layer < self.important_layers
        return self.important if is_important and not plan.original.is_drawn else self.usual
