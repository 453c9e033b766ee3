"""Pictures and what is needed to show them properly."""

from __future__ import annotations

import io
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from bitstream.errors import SettingError
from codec.header import StageRecord
from codec.picture_array import exact_planes, picture_array, white_of
from codec.rgb import planes_to_rgb, rescaled, rgb_to_planes
from codec.steering import UNSTEERED, Steering
from codec.video_format import FROM_RGB, SRGB, Colour, Layout, Planes, VideoFormat, exact_rate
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
    """One planar picture: Y, YUV or RGB, then any alpha. Stages never write to its planes."""

    planes: Planes
    format: VideoFormat
    pts: int = 0
    """When the frame is shown, in units of `format.time_base`. Rises strictly along a stream."""
    history: tuple[Filtering, ...] = ()
    blocks: np.ndarray | None = None
    """How it was coded, as `codec.blocks.BLOCK` records, if the decoder was asked to inspect."""
    duration: Fraction | None = None
    """Seconds for which it stays if no frame follows. None is one frame at the format's rate."""
    steering: Steering = UNSTEERED
    """What the frame asks of a coder. `steered` sets it."""

    def __post_init__(self) -> None:
        found = [(plane.shape, plane.dtype) for plane in self.planes]
        wanted = [(shape, self.format.dtype) for shape in self.format.plane_shapes]
        if found != wanted:
            raise SettingError(f"the frame's planes are {found}, but its format needs {wanted}")

    def __repr__(self) -> str:
        format = self.format
        layout = format.layout + " with alpha" * format.alpha
        size = f"{format.width}x{format.height} {layout} in {format.bit_depth} bits"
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

    def steered(
        self,
        *,
        key: bool | None = None,
        qp_offset: ArrayLike | None = None,
        qp: float | None = None,
        bitrate: float | None = None,
    ) -> Frame:
        """The same frame with requests to the coder. Those that are left out stay as they were.

        `key` asks for a key frame. `qp_offset` is added to this frame's QP: a number, or a 2-D map
        of any size, which is stretched over the picture as `to_rgb` gives it. `qp` or `bitrate`
        replaces the coder's own setting from this frame on, without a key frame.
        """
        asked: dict[str, Any] = {"key": key, "qp_offset": qp_offset}
        asked = {name: value for name, value in asked.items() if value is not None}
        if qp is not None or bitrate is not None:
            asked |= {"qp": qp, "bitrate": bitrate}
        return replace(self, steering=replace(self.steering, **asked))

    def to_rgb(self, *, upright: bool = True) -> np.ndarray:
        """The picture as (height, width, 3) bytes, turned and mirrored as a player would."""
        return self._turned(planes_to_rgb(self.planes, self.format), upright)

    def to_array(self, *, upright: bool = True) -> np.ndarray:
        """The samples of a grey or RGB frame as they are, with channels and any alpha last."""
        if self.format.layout not in ("gray", "rgb"):
            raise SettingError(
                f"a frame of {self.format.sampling} has to_rgb() and planes, but no array"
            )
        samples = np.dstack(self.planes) if len(self.planes) > 1 else self.planes[0].copy()
        return self._turned(samples, upright)

    def _turned(self, picture: np.ndarray, upright: bool) -> np.ndarray:
        if upright:
            picture = np.rot90(picture, self.format.rotation // 90)
            picture = picture[:, ::-1] if self.format.mirrored else picture
        return np.ascontiguousarray(picture)

    @classmethod
    def from_array(
        cls,
        array: ArrayLike,
        pts: int = 0,
        *,
        frame_rate: Fraction | float = 30,
        layout: Layout = "420",
        bit_depth: int | None = None,
        exact: bool = False,
    ) -> Frame:
        """Frame number `pts` from a grey, RGB or RGBA picture, with its channels last.

        White is 255 in uint8, 65535 in uint16 and 1 in floats. Alpha is dropped. `bit_depth` is
        by default 10 for uint16, and else 8. With `exact`, samples and alpha stay as they are.
        """
        rate = exact_rate(frame_rate)
        if exact:
            if layout not in ("420", "rgb") or bit_depth:
                raise SettingError("exact takes the layout and bit depth from the array")
            planes = exact_planes(array)
            return cls(planes, _format_holding(planes, rate), pts)
        array = picture_array(array)
        (height, width), white = array.shape[:2], white_of(array)
        depth = bit_depth or (10 if white > 255 else 8)
        colour = SRGB if layout == "rgb" else FROM_RGB
        format = VideoFormat(width, height, layout, depth, rate, 1 / rate, colour)
        if array.ndim == 3:
            return cls(rgb_to_planes(array, format, white), format, pts)
        format = replace(format, layout="gray", colour=Colour(full_range=True))
        return cls((rescaled(array, white, format.peak),), format, pts)


def _format_holding(planes: Planes, rate: Fraction) -> VideoFormat:
    (height, width), depth, is_rgb = planes[0].shape, 8 * planes[0].itemsize, len(planes) > 2
    colour = SRGB if is_rgb else Colour(full_range=True)
    format = VideoFormat(width, height, "rgb" if is_rgb else "gray", depth, rate, 1 / rate, colour)
    return replace(format, alpha=len(planes) % 2 == 0)
