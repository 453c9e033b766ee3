"""Pictures and what is needed to show them properly."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from bitstream.errors import SettingError
from codec.header import StageRecord
from codec.picture_array import picture_array, white_of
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


@dataclass(frozen=True, eq=False, repr=False)
class Frame:
    """One planar picture: Y, or Y, U and V. Stages never write to a frame's planes."""

    planes: Planes
    format: VideoFormat
    pts: int = 0
    """When the frame is shown, in units of `format.time_base`. Rises strictly along a stream."""
    history: tuple[Filtering, ...] = ()
    blocks: np.ndarray | None = None
    """How it was coded, as `codec.blocks.BLOCK` records, if the decoder was asked to inspect."""
    duration: Fraction | None = None
    """Seconds for which it stays if no frame follows. None is one frame at the format's rate."""

    def __post_init__(self) -> None:
        found = [(plane.shape, plane.dtype) for plane in self.planes]
        wanted = [(shape, self.format.dtype) for shape in self.format.plane_shapes]
        if found != wanted:
            raise SettingError(f"the frame's planes are {found}, but its format needs {wanted}")

    def __repr__(self) -> str:
        format = self.format
        size = f"{format.width}x{format.height} {format.layout} in {format.bit_depth} bits"
        return f"<Frame: {size}, at {float(self.time):.3f} s>"

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> np.ndarray:
        if copy is False:
            raise ValueError("a frame's RGB is always a new array; its own samples are `planes`")
        return np.asarray(self.to_rgb(), dtype)

    def _repr_png_(self) -> bytes:
        """How a notebook shows the frame."""
        from PIL import Image

        file = io.BytesIO()
        Image.fromarray(self.to_rgb()).save(file, format="png", compress_level=1)
        return file.getvalue()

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
        array: ArrayLike,
        pts: int = 0,
        *,
        frame_rate: Fraction | float = 30,
        layout: Layout = "420",
        bit_depth: int | None = None,
    ) -> Frame:
        """Frame number `pts` from a grey, RGB or RGBA picture, with its channels last.

        White is 255 in uint8, 65535 in uint16 and 1 in floats. Alpha is dropped. `bit_depth` is
        by default 10 for uint16, and else 8.
        """
        array = picture_array(array)
        rate, white = exact_rate(frame_rate), white_of(array)
        height, width = array.shape[:2]
        depth = bit_depth or (10 if white > 255 else 8)
        format = VideoFormat(width, height, layout, depth, rate, 1 / rate, FROM_RGB)
        if array.ndim == 3:
            return cls(rgb_to_planes(array, format, white), format, pts)
        format = replace(format, layout="gray", colour=Colour(full_range=True))
        luma = np.rint(array * np.float32(format.peak / white)).astype(format.dtype, order="C")
        return cls((luma,), format, pts)
