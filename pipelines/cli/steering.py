"""`lqv encode --key-frames` and `--roi`, which become requests on the frames."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple, Self

import numpy as np
import typer

from bitstream.errors import SettingError
from codec.frame import Frame, VideoFormat
from codec.stage import Chain
from codec.steering import HIGHEST_QP, Steering
from pipelines.cli.options import parse_time
from pipelines.excerpt import leeway
from pipelines.notices import notices

MAP_CELL = 8
"""Pixels to a side of one entry in the regions' map, which travels with every frame."""


class Region(NamedTuple):
    """A rectangle of the upright picture, in pixels from its top left corner."""

    x: int
    y: int
    width: int
    height: int
    qp_offset: float


@dataclass(frozen=True)
class Directions:
    """The key frames and regions that were asked for. Calling it puts them on the frames."""

    key_times: tuple[float, ...] = ()
    """Seconds after the first frame, rising."""
    regions: tuple[Region, ...] = ()

    @classmethod
    def of(cls, key_frames: list[str] | None, regions: list[str] | None, chain: Chain) -> Self:
        times = {_parse_time(each) for text in key_frames or () for each in text.split(",")}
        coder = chain.coder
        if regions and not getattr(coder, "block_qp", False):
            raise SettingError(f"--roi needs a qp for each block, which {coder} does not have")
        return cls(tuple(sorted(times)), tuple(map(_parse_region, regions or ())))

    def __call__(self, frames: Iterable[Frame]) -> Iterator[Frame]:
        due, start, offsets = list(reversed(self.key_times)), None, None
        for frame in frames:
            if start is None:
                start, offsets = frame.time, self.offset_map(frame.format)
            now, is_key = frame.time - start, False
            while due and due[-1] <= now + leeway(Fraction(due[-1]), frame.format, start):
                is_key = True
                due.pop()
            if is_key or offsets is not None:
                frame = frame.steered(key=is_key or None, qp_offset=offsets)
            yield frame
        if due and start is not None:
            notices.warning(
                "there is no key frame at %g s, since the last frame is at %g s", due[-1], now
            )

    def offset_map(self, format: VideoFormat) -> np.ndarray | None:
        """Where regions overlap, the later one holds."""
        if not self.regions:
            return None
        width, height = format.width, format.height
        if format.rotation % 180:
            width, height = height, width
        offsets = np.zeros((height, width), np.float32)
        for x, y, across, down, offset in self.regions:
            if x + across > width or y + down > height:
                raise SettingError(
                    f"--roi {x},{y},{across},{down} reaches outside the picture, "
                    f"which is {width}x{height} as it is shown"
                )
            offsets[y : y + down, x : x + across] = offset
        cells = Steering(qp_offset=offsets).block_offsets(VideoFormat(width, height), MAP_CELL)
        return np.asarray(Steering(qp_offset=cells).qp_offset)  # Read-only, so frames share it.


def _parse_time(text: str) -> float:
    try:
        seconds = parse_time(text.strip())
    except typer.BadParameter:
        seconds = -1
    if not 0 <= seconds < float("inf"):
        raise SettingError(
            f"--key-frames takes times from 0 on, such as 0.5,1,01:30, and {text!r} is none"
        )
    return seconds


def _parse_region(text: str) -> Region:
    number = r"\s*([0-9]{1,9})\s*"
    found = re.fullmatch(rf"{','.join([number] * 4)}:\s*([-+]?[0-9]*\.?[0-9]+)\s*", text)
    if not found:
        raise SettingError(
            f"write --roi as X,Y,W,H:QP_OFFSET in pixels, such as 64,32,200,100:-6, not {text}"
        )
    region = Region(int(found[1]), int(found[2]), int(found[3]), int(found[4]), float(found[5]))
    if not (region.width and region.height):
        raise SettingError(f"--roi {text} is empty: its width and height must be at least 1")
    if abs(region.qp_offset) > HIGHEST_QP:
        raise SettingError(f"--roi {text}: the offset must be from -{HIGHEST_QP} to {HIGHEST_QP}")
    return region
