"""What a decoder must be told before a stream's first packet."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from codec.video_format import VideoFormat

Value = bool | int | float | str


@dataclass(frozen=True)
class StageRecord:
    """What a decoder must know of one stage."""

    name: str
    settings: Mapping[str, Value] = field(default_factory=dict)
    attachment: bytes = b""
    """Data whose layout is the stage's own, such as a trained codebook."""


@dataclass(frozen=True)
class StreamHeader:
    """The source's format and the chain that coded it: the filters, then the coder's parts."""

    format: VideoFormat
    stages: tuple[StageRecord, ...]

    @property
    def names(self) -> str:
        """The chain without its options."""
        return ",".join(stage.name for stage in self.stages)
