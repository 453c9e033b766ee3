"""Pictures and what is needed to show them properly."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np

from bitstream.errors import SettingError
from codec.header import StageRecord
from codec.rgb import planes_to_rgb, rgb_to_planes
from codec.video_format import FROM_RGB, Colour, Layout, Planes, VideoFormat, exact_rate
from codec.video_format import MasteringDisplay as MasteringDisplay  # Old pickles look here.


class Undoable(Protocol):
    """What a coder needs of a filter in front of it."""

    def record(self) -> StageRecord: ...

    def restore(self, frame: Frame, format: VideoFormat) -> Frame: ...


class Filtering(NamedTuple):
    """One filter that a frame went through, and the frame that went in."""

    stage: Undoable
    before: Frame


@dataclass(frozen=True, eq=False)
class Frame:
    """One planar picture: Y, or Y, U and V. Stages never write to a frame's planes."""

    planes: Planes
    format: VideoFormat
    pts: int = 0
    """When the frame is shown, in units of `format.time_base`. Rises strictly along a stream."""
    history: tuple[Filtering, ...] = field(default=(), repr=False)
    blocks: np.ndarray | None = field(default=None, repr=False)
    """How it was coded, as `codec.blocks.BLOCK` records, if the decoder was asked to inspect."""

    def __post_init__(self) -> None:
        found = [(plane.shape, plane.dtype) for plane in self.planes]
        wanted = [(shape, self.format.dtype) for shape in self.format.plane_shapes]
        if found != wanted:
            raise SettingError(f"the frame's planes are {found}, but its format needs {wanted}")

    @property
    def time(self) -> Fraction:
        """When the frame is shown, in seconds."""
        return self.pts * self.format.time_base

    def with_planes(self, planes: Planes) -> Frame:
        """The same moment of the same stream with other samples."""
        return replace(self, planes=tuple(planes))

    def to_rgb(self, *, upright: bool = True) -> np.ndarray:
        """The picture as (height, width, 3) bytes, turned and mirrored as a player would."""
        rgb = planes_to_rgb(self.planes, self.format)
        if upright:
            rgb = np.rot90(rgb, self.format.rotation // 90)
            rgb = rgb[:, ::-1] if self.format.mirrored else rgb
        return np.ascontiguousarray(rgb)

    @classmethod
    def from_array(
        cls,
        array: np.ndarray,
        pts: int = 0,
        *,
        frame_rate: Fraction | float = 30,
        layout: Layout = "420",
    ) -> Frame:
        """Frame number `pts` from (height, width, 3) RGB bytes or (height, width) grey bytes."""
        array = np.asarray(array)
        if array.dtype != np.uint8 or array.ndim < 2 or array.shape[2:] not in ((), (3,)):
            raise SettingError(
                "a picture must be uint8 with the shape (height, width) or (height, width, 3), "
                f"not {array.dtype} with the shape {array.shape}"
            )
        rate = exact_rate(frame_rate)
        height, width = array.shape[:2]
        if array.ndim == 2:
            grey = VideoFormat(width, height, "gray", 8, rate, 1 / rate, Colour(full_range=True))
            return cls((array.copy(),), grey, pts)
        format = VideoFormat(width, height, layout, 8, rate, 1 / rate, FROM_RGB)
        return cls(rgb_to_planes(array, format), format, pts)
