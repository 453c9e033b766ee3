"""Facts that FFmpeg knows and PyAV does not pass on, taken from what FFmpeg prints of them."""

import re
import threading
from collections.abc import Callable
from fractions import Fraction
from typing import NamedTuple

import av
import av.logging
from av.container import InputContainer

from codec.video_format import FieldOrder
from pipelines.media.pictures.filters import Filters
from pipelines.media.pyav import logging_at

CHROMA_LOCATIONS = ("left", "center", "topleft", "top", "bottomleft", "bottom")
"""FFmpeg's names, in the order of H.273."""
FIELD_ORDERS: dict[str, FieldOrder] = {"P": "progressive", "T": "top-first", "B": "bottom-first"}
_listening = threading.Lock()


class PictureFacts(NamedTuple):
    siting: int | None
    aspect: Fraction | None
    field_order: FieldOrder


class Grid(NamedTuple):
    """A picture that is stored as tiles, one to a stream."""

    width: int
    height: int
    streams: list[int]
    """Row by row."""
    degrees: float


def picture_facts(picture: av.VideoFrame) -> PictureFacts:
    chain = Filters(picture, "sidedata=mode=delete", "showinfo=checksum=0")
    line = _printed(lambda: chain(picture))
    facts = dict(re.findall(r" (cl|sar|i):(\S+)", line))
    siting = CHROMA_LOCATIONS.index(facts["cl"]) if facts["cl"] in CHROMA_LOCATIONS else None
    top, bottom = map(int, facts["sar"].split("/"))
    aspect = Fraction(top, bottom) if min(top, bottom) > 0 else None
    return PictureFacts(siting, aspect, FIELD_ORDERS[facts["i"]])


class Summary:
    """What FFmpeg's command prints on opening a file, as of now."""

    def __init__(self, file: InputContainer) -> None:
        self._text = _printed(file.dumps_format)  # type: ignore[attr-defined]

    def margins(self, stream: int) -> tuple[int, ...]:
        """What the container crops: left, right, top and bottom."""
        entry = self._entry(rf"Stream #0:{stream}\b")
        found = re.search(r"^ +Frame cropping: (\d+)/(\d+)/(\d+)/(\d+)", entry, re.I | re.M)
        return tuple(map(int, found.groups())) if found else (0, 0, 0, 0)

    def grid(self) -> Grid | None:
        entry = self._entry(r"Stream group #\S+ Tile Grid: [^\n]*\(default\)", "  Stream ")
        if not (size := re.search(r", (\d+)x(\d+)", entry)):
            return None
        streams = [int(index) for index in re.findall(r"^ +Stream #0:(\d+)", entry, re.M)]
        turn = re.search(r"rotation of (-?\d+\.\d+)", entry)
        return Grid(int(size[1]), int(size[2]), streams, float(turn[1]) if turn else 0)

    def kinds(self) -> dict[int, str]:
        """Of every stream by its index, also of those that have appeared since the opening."""
        found = re.findall(r"^ +Stream #0:(\d+)\S*: (\w+):", self._text, re.M)
        return {int(index): kind.lower() for index, kind in found}

    def _entry(self, opening: str, next_one: str = " +Stream ") -> str:
        found = re.search(rf"^ +{opening}.*?(?=^{next_one}|\Z)", self._text, re.M | re.S)
        return found[0] if found else ""


def _printed(action: Callable[[], object]) -> str:
    log = av.logging
    with _listening, log.Capture(local=False), log.Capture() as entries, logging_at(log.VERBOSE):
        result = action()
    return result if isinstance(result, str) else "".join(entry[2] for entry in entries)
