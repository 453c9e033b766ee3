"""The rows of an experiment's results."""

from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Crop:
    """A part of one frame, in pixels of the upright picture."""

    frame: int
    x: int
    y: int
    width: int
    height: int


@dataclass(frozen=True)
class ClipInfo:
    name: str
    sha256: str
    """Of the decoded frames and their format."""
    width: int
    height: int
    layout: str
    bit_depth: int
    frames: int
    seconds: float
    crop: dict[str, int]
    picture: str
    """The crop of the source, as a PNG file in Base64."""
    notes: list[str] = field(default_factory=list)
    """How the frames that were coded and measured differ from the file: by conversion or damage."""


@dataclass(frozen=True)
class CodecInfo:
    name: str
    knob: str
    """The name of the setting that varies along the curve: qp, crf or q."""
    settings: dict[str, str]

    @property
    def is_peer(self) -> bool:
        return "peer" in self.settings

    @property
    def is_published(self) -> bool:
        return "points" in self.settings


@dataclass(frozen=True)
class Point:
    """One clip, encoded and decoded by one codec at one setting."""

    clip: str
    codec: str
    setting: float
    frames: int
    bytes: int
    kbps: float
    bpp: float
    quality: dict[str, float]
    encode_fps: float | None
    """None for a published point, as is `decode_fps`."""
    decode_fps: float | None
    bits: dict[str, float]
    per_frame: dict[str, list[Any]]
    """bytes, type, flicker and each key of `quality`, in display order, as far as known."""
    picture: str = ""
    """The clip's crop as it was decoded, as a PNG file in Base64."""
    worst: dict[str, float] = field(default_factory=dict)
    """Each key of `quality` over the worst 1% of the frames."""
    flicker: float | None = None
    """None, with an empty `worst`, for a published point or one that lqv 2.0 measured."""


@dataclass(frozen=True)
class Failure:
    clip: str
    codec: str
    setting: float
    reason: str
