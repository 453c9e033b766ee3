"""What the frames of a stream have in common: size, sampling, timing and colour."""

from dataclasses import dataclass
from fractions import Fraction
from numbers import Rational
from typing import Literal, get_args

import numpy as np

from bitstream.errors import SettingError

Layout = Literal["gray", "420", "444"]
FieldOrder = Literal["progressive", "top-first", "bottom-first"]
Planes = tuple[np.ndarray, ...]
UNSPECIFIED, PQ, HLG = 2, 16, 18


@dataclass(frozen=True)
class MasteringDisplay:
    """The display that HDR video was graded on, in the units of SMPTE ST 2086."""

    chromaticities: tuple[int, ...]
    """x and y of red, green, blue and white, in units of 0.00002."""
    max_luminance: int
    """In units of 0.0001 cd/m2, as is `min_luminance`."""
    min_luminance: int


@dataclass(frozen=True)
class Colour:
    """What the samples mean. The numbers are ITU-T H.273 code points, as in FFmpeg."""

    full_range: bool = False
    matrix: int = UNSPECIFIED
    primaries: int = UNSPECIFIED
    transfer: int = UNSPECIFIED
    chroma_siting: int | None = None
    """Where 4:2:0 chroma lies: 0 left, 1 centre, 2 top left and so on. None if not stated."""
    mastering_display: MasteringDisplay | None = None
    content_light: tuple[int, int] | None = None
    """MaxCLL and MaxFALL of HDR video, in cd/m2."""

    @property
    def is_hdr(self) -> bool:
        return self.transfer in (PQ, HLG)


FROM_RGB = Colour(matrix=1, primaries=1, transfer=13, chroma_siting=1)
"""What RGB becomes: BT.709 in limited range, with sRGB's transfer and centred chroma."""


@dataclass(frozen=True)
class VideoFormat:
    """Everything that the frames of one stream have in common."""

    width: int
    height: int
    layout: Layout = "420"
    bit_depth: int = 8
    frame_rate: Fraction = Fraction(30)
    time_base: Fraction = Fraction(1, 30)
    colour: Colour = Colour()
    pixel_aspect: Fraction = Fraction(1)
    """A pixel's width over its height."""
    rotation: int = 0
    """Degrees by which a player turns the picture counter-clockwise: 0, 90, 180 or 270."""
    mirrored: bool = False
    """Whether a player swaps left and right, after turning."""
    field_order: FieldOrder = "progressive"

    def __post_init__(self) -> None:
        for name, allowed in (
            ("layout", get_args(Layout)),
            ("bit_depth", (8, 10)),
            ("rotation", (0, 90, 180, 270)),
            ("field_order", get_args(FieldOrder)),
        ):
            if (value := getattr(self, name)) not in allowed:
                raise SettingError(f"{name} must be one of {allowed}, not {value!r}")
        for name in ("width", "height", "frame_rate", "time_base", "pixel_aspect"):
            if (value := getattr(self, name)) <= 0:
                raise SettingError(f"{name} must be above zero, not {value}")

    @property
    def frame_ticks(self) -> int:
        """The usual length of a frame in units of `time_base`, rounded."""
        return max(1, round(1 / (self.frame_rate * self.time_base)))

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        luma = (self.height, self.width)
        if self.layout == "gray":
            return (luma,)
        chroma = luma if self.layout == "444" else ((self.height + 1) // 2, (self.width + 1) // 2)
        return (luma, chroma, chroma)

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.bit_depth == 8 else np.uint16)

    @property
    def peak(self) -> int:
        return (1 << self.bit_depth) - 1


def exact_rate(rate: Fraction | float) -> Fraction:
    """A frame rate as a fraction, with 29.97 and its relatives read as 30000/1001 and so on."""
    if not 0.001 <= rate <= 1_000_000:
        raise SettingError(f"a frame rate must be from 0.001 to 1000000, not {rate}")
    if isinstance(rate, Rational):
        return Fraction(rate)
    ntsc = Fraction(round(rate) * 1000, 1001)
    is_ntsc = round(rate) % 6 == 0 and abs(ntsc - rate) < rate / 5000
    return ntsc if is_ntsc else Fraction(rate).limit_denominator(1001)
