"""What the window is asked to show, and what it answers."""

from dataclasses import dataclass, replace
from enum import Enum
from pathlib import Path
from typing import Literal, NamedTuple

from codec.frame import Frame, VideoFormat


class View(Enum):
    """By the key that turns each on."""

    PICTURE = ""
    ERROR = "e"
    BLOCKS = "m"
    BITS = "b"
    CACHE = "h"


class Bar(NamedTuple):
    """One frame in the bit-rate graph."""

    kilobits_per_second: float
    key: bool


@dataclass(frozen=True)
class Scene:
    title: str
    decoded: Frame | None = None
    """None while there is only the notice to show."""
    source: Frame | None = None
    side_by_side: bool = False
    view: View = View.PICTURE
    zoomed: bool = False
    chain: str = ""
    figures: tuple[tuple[str, str], ...] = ()
    """Labels and their values."""
    graph: tuple[Bar, ...] = ()
    keys: tuple[tuple[str, str], ...] = ()
    """Keys and what they do."""
    notice: str = ""
    progress: float | None = None
    full_format: VideoFormat | None = None
    """The source's before any shrinking, so that the panels keep their size."""


class Snapshot(NamedTuple):
    """Asks the window to save what it shows."""

    path: Path


class Reply(NamedTuple):
    kind: Literal["ready", "shown", "key", "notice", "failed"]
    text: str = ""


GRAPH_FRAMES = 120
VIEW_KEYS = (("e", "error"), ("m", "blocks, motion"), ("b", "bits"), ("h", "cache hits"))
COMMON_KEYS = (*VIEW_KEYS, ("z", "zoom"), ("space", "pause"), ("s", "snapshot"), ("q", "quit"))


def after_key(scene: Scene, key: str) -> Scene:
    """`scene` with the view or zoom that `key` chooses. Other keys leave it as it is."""
    if key == "z":
        return replace(scene, zoomed=not scene.zoomed)
    if key in dict(VIEW_KEYS):
        return replace(scene, view=View.PICTURE if scene.view == View(key) else View(key))
    return scene
