"""Our samplings by FFmpeg's names."""

from codec.video_format import DEPTHS, Layout, VideoFormat

Sampling = tuple[Layout, int, bool]
"""Layout, bit depth and alpha."""

_STEMS: dict[Layout, str] = {
    "gray": "gray",
    "420": "yuv420p",
    "422": "yuv422p",
    "444": "yuv444p",
    "rgb": "gbrp",
}
_WITH_ALPHA: dict[Layout, tuple[str, tuple[int, ...]]] = {
    "gray": ("ya", (8, 16)),
    "420": ("yuva420p", (8, 9, 10, 16)),
    "422": ("yuva422p", (8, 9, 10, 12, 16)),
    "444": ("yuva444p", (8, 9, 10, 12, 16)),
    "rgb": ("gbrap", (8, 10, 12, 14, 16)),
}


def _name(stem: str, depth: int) -> str:
    return f"{stem}{depth}le" if depth > 8 else stem + "8" * (stem == "ya")


SAMPLINGS: dict[str, Sampling] = {
    _name(stem, depth): (layout, depth, False)
    for layout, stem in _STEMS.items()
    for depth in DEPTHS
} | {
    _name(stem, depth): (layout, depth, True)
    for layout, (stem, depths) in _WITH_ALPHA.items()
    for depth in depths
}
_NAMES = {sampling: name for name, sampling in SAMPLINGS.items()}


def sampling_of(format: VideoFormat) -> Sampling:
    return format.layout, format.bit_depth, format.alpha


def pixel_format_of(format: VideoFormat) -> str:
    """Where FFmpeg has alpha at no such depth, 16 bits carry the samples in their highest."""
    return _NAMES.get(sampling_of(format)) or _NAMES[format.layout, 16, True]


def spare_bits(format: VideoFormat) -> int:
    return 0 if sampling_of(format) in _NAMES else 16 - format.bit_depth
