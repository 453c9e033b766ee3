"""What the frames of a stream have in common: size, sampling, timing and colour."""

from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Rational
from typing import Literal, get_args

import numpy as np

from bitstream.errors import SettingError

Layout = Literal["gray", "420", "422", "444", "rgb"]
FieldOrder = Literal["progressive", "top-first", "bottom-first"]
Keeping = Literal["basic", "422", "all", "exact"]
"""Which samplings pass unconverted: grey, 4:2:0 and 4:4:4 in 8 or 10 bits without alpha; 4:2:2 as
well; all that a format can describe; or the same, with anything else refused."""
Planes = tuple[np.ndarray, ...]
GBR, UNSPECIFIED, PQ, HLG = 0, 2, 16, 18
BT709, BT2020 = 1, 9
DEPTHS = (8, 9, 10, 12, 14, 16)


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
SRGB = Colour(full_range=True, matrix=GBR, primaries=1, transfer=13)
"""What RGB is taken for while it stays RGB."""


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
    alpha: bool = False
    """Whether a last plane holds opacity, by which the others are not multiplied."""

    def __post_init__(self) -> None:
        for name, allowed in (
            ("layout", get_args(Layout)),
            ("bit_depth", DEPTHS),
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
    def chroma_shifts(self) -> tuple[int, int]:
        """How many times chroma is halved, across and down."""
        return {"420": (1, 1), "422": (1, 0)}.get(self.layout, (0, 0))

    @property
    def plane_shapes(self) -> tuple[tuple[int, int], ...]:
        across, down = self.chroma_shifts
        whole = self.height, self.width
        chroma = -(-self.height >> down), -(-self.width >> across)
        colours = (whole,) if self.layout == "gray" else (whole, chroma, chroma)
        return colours + (whole,) * self.alpha

    @property
    def sampling(self) -> str:
        """Layout, alpha and depth in words."""
        layout = {"gray": "grey", "rgb": "RGB"}.get(self.layout, ":".join(self.layout))
        return f"{layout}{' with alpha' * self.alpha} in {self.bit_depth} bits"

    @property
    def dtype(self) -> np.dtype:
        return np.dtype(np.uint8 if self.bit_depth == 8 else np.uint16)

    @property
    def peak(self) -> int:
        return (1 << self.bit_depth) - 1

    def resampled(self, layout: Layout, bit_depth: int, alpha: bool = False) -> "VideoFormat":
        """With the range and matrix that go with the layout, on the way to or from RGB."""
        colour = self.colour
        if layout == "rgb":
            colour = replace(colour, full_range=True, matrix=GBR, chroma_siting=None)
        elif self.layout == "rgb":
            colour = replace(colour, full_range=False, matrix=matrix_for(colour.primaries))
        return replace(self, layout=layout, bit_depth=bit_depth, alpha=alpha, colour=colour)

    def within(self, keeps: Keeping) -> "VideoFormat":
        """This format if it is kept, and else the nearest that is."""
        is_widened = self.layout == "rgb" or (self.layout == "422" and keeps == "basic")
        if keeps in ("all", "exact") or not (
            is_widened or self.alpha or self.bit_depth not in (8, 10)
        ):
            return self
        return self.resampled(
            "444" if is_widened else self.layout, 8 if self.bit_depth == 8 else 10
        )


def matrix_for(primaries: int) -> int:
    """The usual one, for a video that must be given a matrix."""
    return BT2020 if primaries == BT2020 else BT709


def exact_rate(rate: Fraction | float) -> Fraction:
    """A frame rate as a fraction, with 29.97 and its relatives read as 30000/1001 and so on."""
    if not 0.001 <= rate <= 1_000_000:
        raise SettingError(f"a frame rate must be from 0.001 to 1000000, not {rate}")
    if isinstance(rate, Rational):
        return Fraction(rate)
    ntsc = Fraction(round(rate) * 1000, 1001)
    is_ntsc = round(rate) % 6 == 0 and abs(ntsc - rate) < rate / 5000
    return ntsc if is_ntsc else Fraction(rate).limit_denominator(1001)
