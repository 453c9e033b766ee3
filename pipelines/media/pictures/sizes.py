"""Sizes as people write them, and the format that a video gets from one."""

from __future__ import annotations

import re
from dataclasses import replace
from fractions import Fraction
from typing import TYPE_CHECKING

from bitstream.errors import SettingError

if TYPE_CHECKING:
    from codec.video_format import VideoFormat

Size = tuple[int, int] | str
"""Width and height, of which one may be -1, or the shorter side, as in "720p"."""
NAMED: dict[str, Size] = {
    "sqcif": (128, 96),
    "qcif": (176, 144),
    "cif": (352, 288),
    "4cif": (704, 576),
    "qvga": (320, 240),
    "vga": (640, 480),
    "hd720": (1280, 720),
    "hd1080": (1920, 1080),
    "4k": "2160p",
}
OPEN_SIDES = (-1, -2)
WIDESCREEN = Fraction(16, 9)
FINEST_ASPECT = 4096


def parse_size(size: Size) -> Size:
    """The same size in its plainest spelling."""
    if isinstance(size, str):
        text = size.strip().lower()
        if text in NAMED or re.fullmatch(r"[1-9][0-9]{0,8}p", text):
            return NAMED.get(text, text)
        if not (sides := re.fullmatch(r"(-?[0-9]{1,9})[x:](-?[0-9]{1,9})", text)):
            raise SettingError(
                f"write a size as WIDTHxHEIGHT, such as 352x288 or 1280x-1, as 720p, "
                f"or as one of {', '.join(NAMED)}; not {size}"
            )
        size = int(sides[1]), int(sides[2])
    width, height = size
    if max(size) < 1 or (min(size) < 1 and min(size) not in OPEN_SIDES):
        raise SettingError(f"a size must be at least 1x1, not {width}x{height}")
    return width, height


def sides_of(size: Size, shape: Fraction = WIDESCREEN) -> tuple[int, int]:
    """A side that is left open follows from `shape`, and is even, as players need it."""
    if isinstance(size, str):
        size = (-1, int(size[:-1])) if shape >= 1 else (int(size[:-1]), -1)
    width, height = size
    if width < 0:
        return max(2, 2 * round(height * shape / 2)), height
    return width, height if height > 0 else max(2, 2 * round(width / shape / 2))


def is_open(size: Size) -> bool:
    return isinstance(size, str) or min(size) < 0


def shape_of(format: VideoFormat) -> Fraction:
    """Width over height as the picture is shown: stretched and turned."""
    stored = format.width * format.pixel_aspect / format.height
    return 1 / stored if format.rotation % 180 else stored


def resized(format: VideoFormat, size: Size) -> VideoFormat:
    """Sides that are not in the picture's own proportion get pixels that make up for it."""
    shape = shape_of(format)
    width, height = sides_of(size, shape)
    stretch = shape * height / width
    # What rounding one side to an even number would explain is no other shape.
    if is_open(size) or abs(stretch - 1) <= min(Fraction(1, min(width, height)), Fraction(1, 50)):
        stretch = Fraction(1)
    if format.rotation % 180:
        width, height, stretch = height, width, 1 / stretch
    wide = max(stretch, 1 / stretch).limit_denominator(FINEST_ASPECT)
    return replace(
        format, width=width, height=height, pixel_aspect=wide if stretch > 1 else 1 / wide
    )
