"""What an experiment sets for every codec alike."""

from dataclasses import dataclass
from typing import Any

from bitstream.errors import SettingError

MODES: dict[str, dict[str, Any]] = {
    "all-intra": {"keyint": 1},
    "low-delay": {"low_delay": True},
    "random-access": {"low_delay": False},
}
TUNES = ("psnr", "visual")
USUAL_KEYINT = 250
_RANDOM_ACCESS_KEYINT = 32
"""About a second, and a whole number of any codec's pyramids, as in JVET's test conditions."""


@dataclass(frozen=True)
class Conditions:
    mode: str = ""
    keyint: int | None = None
    tune: str = "psnr"

    def __post_init__(self) -> None:
        if self.mode == "all-intra" and self.keyint not in (None, 1):
            raise SettingError(f"all-intra makes every frame a key frame, not one in {self.keyint}")

    def settings_for(self, own: dict[str, Any]) -> dict[str, Any]:
        """tune, keyint and low_delay, where a codec's `own` settings leave them open."""
        fixed = MODES.get(self.mode, {})
        for key, value in fixed.items():
            if own.get(key, value) != value:
                raise SettingError(f"{key}={str(own[key]).lower()} does not go with {self.mode}")
        keyint = self.keyint or (_RANDOM_ACCESS_KEYINT if self.mode == "random-access" else None)
        settings = {"tune": self.tune} | ({"keyint": keyint} if keyint else {}) | fixed
        return {key: value for key, value in settings.items() if key not in own}
