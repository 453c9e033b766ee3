"""The names of sources that are no files: addresses on the network, cameras and screens."""

import os
import re
from typing import NamedTuple

from bitstream.errors import LqvError

WEB, RTSP = ("http", "https"), "rtsp"
STALL_SECONDS = 10.0
"""A source that sends nothing for so long is taken to have ended."""
STALLED = "it has stalled: nothing came for {:g} s"
LOGIN = re.compile(r"(?<=://)([^/?#]*)@")


class NetworkError(LqvError, OSError):
    """An address that gives no video."""


class Device(NamedTuple):
    kind: str
    """Either "camera" or "screen"."""
    number: int
    has_microphone: bool


def device_of(source: object) -> Device | None:
    """Such as camera:1 or screen:0+mic, unless a file has that name."""
    name = os.fspath(source) if isinstance(source, str | os.PathLike) else ""
    if (found := re.fullmatch(r"(camera|screen):([0-9]+)(\+mic)?", name)) is None:
        return None
    return None if os.path.exists(name) else Device(found[1], int(found[2]), bool(found[3]))


def scheme_of(source: object) -> str | None:
    """None unless it is an address. A single letter would be a drive of Windows."""
    found = isinstance(source, str) and re.match(r"([a-z][a-z0-9+]+)://", source, re.IGNORECASE)
    return found[1].lower() if found else None


def without_secrets(address: str) -> str:
    """For messages. A login or a query may hold a password."""
    return re.split("[?#]", LOGIN.sub("", address, count=1))[0]
