"""The YUV4MPEG2 header and frame marker."""

from fractions import Fraction
from typing import BinaryIO

from bitstream.errors import FormatError
from codec.video_format import DEPTHS, Colour, FieldOrder, Layout, VideoFormat

SIGNATURE = b"YUV4MPEG2"
FRAME_MARKER = b"FRAME\n"
LONGEST_LINE = 4096
DEFAULT_RATE = Fraction(25)
LEFT, CENTRE, TOP_LEFT = 0, 1, 2
# Layout, bit depth and chroma siting. A file is written with the first name that fits.
SAMPLINGS: dict[str, tuple[Layout, int, int | None]] = {
    "420mpeg2": ("420", 8, LEFT),
    "420jpeg": ("420", 8, CENTRE),
    "420paldv": ("420", 8, TOP_LEFT),
    "420": ("420", 8, CENTRE),
    "422": ("422", 8, None),
    "444": ("444", 8, None),
    "mono": ("gray", 8, None),
}
_COLOURED: tuple[Layout, ...] = ("420", "422", "444")
SAMPLINGS |= {f"{each}p{depth}": (each, depth, None) for each in _COLOURED for depth in DEPTHS[1:]}
SAMPLINGS |= {f"mono{depth}": ("gray", depth, None) for depth in (9, 10, 12, 16)}
WITH_ALPHA = "444alpha"
INTERLACING: dict[str, FieldOrder] = {"p": "progressive", "t": "top-first", "b": "bottom-first"}


def parse_header(line: bytes) -> VideoFormat | None:
    """None where FFmpeg must read the samples, as for 4:1:1 and alpha."""
    if not line.endswith(b"\n"):
        raise FormatError("the Y4M header is cut or too long")
    words = line.decode("ascii", "replace").split()[1:]
    tags = {word[0]: word[1:] for word in words}
    extras = dict(word[1:].upper().partition("=")[::2] for word in words if word[0] == "X")
    if (name := tags.get("C", extras.get("YSCSS", "420jpeg")).lower()) not in SAMPLINGS:
        return None
    layout, depth, siting = SAMPLINGS[name]
    full_range = extras.get("COLORRANGE", "FULL" if layout == "gray" else "") == "FULL"
    try:
        rate = _ratio(tags.get("F", "0:0")) or DEFAULT_RATE
        return VideoFormat(
            int(tags["W"]),
            int(tags["H"]),
            layout,
            depth,
            frame_rate=rate,
            time_base=1 / rate,
            colour=Colour(full_range, chroma_siting=siting),
            pixel_aspect=_ratio(tags.get("A", "0:0")) or Fraction(1),
            field_order=INTERLACING.get(tags.get("I", "p"), "progressive"),
        )
    except (KeyError, ValueError) as error:
        raise FormatError(f"the Y4M header is not valid: {line[:100].strip()!r}") from error


def holdable(format: VideoFormat) -> VideoFormat:
    """Y4M has no RGB, no grey of 14 bits, and alpha only with 4:4:4 in 8 bits."""
    layout = "444" if format.layout == "rgb" else format.layout
    depth = 16 if (layout, format.bit_depth) == ("gray", 14) else format.bit_depth
    return format.resampled(layout, depth, format.alpha and (layout, depth) == ("444", 8))


def pack_header(format: VideoFormat) -> bytes:
    sampling = format.layout, format.bit_depth
    names = [name for name, entry in SAMPLINGS.items() if entry[:2] == sampling]
    name = next((n for n in names if SAMPLINGS[n][2] == format.colour.chroma_siting), names[0])
    name = WITH_ALPHA if format.alpha else name
    interlacing = next(tag for tag, order in INTERLACING.items() if order == format.field_order)
    rate, aspect = format.frame_rate, format.pixel_aspect
    return (
        f"YUV4MPEG2 W{format.width} H{format.height} F{rate.numerator}:{rate.denominator} "
        f"I{interlacing} A{aspect.numerator}:{aspect.denominator} C{name} "
        f"XCOLORRANGE={'FULL' if format.colour.full_range else 'LIMITED'}\n"
    ).encode()


def skip_marker(file: BinaryIO) -> bool:
    """Whether a frame was announced."""
    line = file.readline(LONGEST_LINE)
    if not b"FRAME".startswith(line[:5].strip()):
        raise FormatError("a Y4M frame does not start where the header's size and format say")
    return bool(line.strip())


def _ratio(text: str) -> Fraction | None:
    """None for 0:0, which means unknown."""
    top, _, bottom = text.partition(":")
    numerator, denominator = int(top), int(bottom or 1)
    if max(numerator, denominator) >= 1 << 31:
        raise ValueError(text)
    return Fraction(numerator, denominator) if numerator and denominator else None
