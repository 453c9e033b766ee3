"""Changing the size, sampling and colours of FFmpeg's pictures."""

from collections.abc import Mapping

import av
from av.video.reformatter import ColorRange

from bitstream.errors import LqvError
from codec.rgb import BT601, LUMA_SHARES
from codec.video_format import UNSPECIFIED, VideoFormat
from pipelines.media.pictures.filters import Filters
from pipelines.media.pictures.probing import CHROMA_LOCATIONS

CAREFUL = "bicubic+accurate_rnd+full_chroma_int+full_chroma_inp"
WHOLE_CHROMA = "yuv444p10le"
SHORTEST_FIELDS = 4
"""The height from which each field of 4:2:0 has a row of chroma."""


def is_rgb(pixels: av.VideoFormat) -> bool:
    return pixels.is_rgb or pixels.has_palette or pixels.name.startswith("xyz")


def is_grey(pixels: av.VideoFormat) -> bool:
    return not is_rgb(pixels) and len(pixels.components) <= 2


def is_full_range(picture: av.VideoFrame) -> bool:
    """Grey is full range unless it says otherwise, as FFmpeg takes it."""
    if picture.color_range == ColorRange.UNSPECIFIED:
        return picture.format.name.startswith("yuvj") or is_grey(picture.format)
    return picture.color_range == ColorRange.JPEG


def matrix_of(picture: av.VideoFrame) -> int:
    """Some decoders leave the code points 0 and 3 where they know nothing."""
    return UNSPECIFIED if picture.colorspace in (0, 3) else int(picture.colorspace)


class Scaler:
    def __init__(
        self, format: VideoFormat, pixels: str, source: VideoFormat, corner: tuple[int, int] | None
    ) -> None:
        self._format, self._pixels, self._source, self._corner = format, pixels, source, corner
        self._key: object = None
        self._filters: Filters | None = None

    def __call__(self, picture: av.VideoFrame) -> av.VideoFrame:
        full_range = is_full_range(picture) or is_rgb(picture.format)
        key = picture.width, picture.height, picture.format.name, full_range, matrix_of(picture)
        try:
            if key != self._key:
                self._key, self._filters = key, self._plan(picture, full_range)
            if self._filters is None:
                return picture
            # The scaler refuses curves and primaries that it does not know, though it needs none.
            picture.color_primaries = picture.color_trc = UNSPECIFIED
            return self._filters(picture)
        except av.FFmpegError as error:
            change = f"{picture.width}x{picture.height} {picture.format.name}"
            change += f" to {self._format.width}x{self._format.height} {self._pixels}"
            raise LqvError(f"FFmpeg cannot convert {change}: {error.strerror}") from error

    def _plan(self, picture: av.VideoFrame, full_range: bool) -> Filters | None:
        format, source, matrices = self._format, self._source, self._matrices(picture)
        found = picture.width, picture.height, picture.format.name.replace("j", ""), full_range
        wanted = format.width, format.height, self._pixels, format.colour.full_range
        if found == wanted and len(set(matrices)) == 1 and not self._corner:
            return None
        has_fields = "progressive" not in (format.field_order, source.field_order)
        options = {
            "w": format.width,
            "h": format.height,
            "flags": CAREFUL,
            "interl": int(has_fields and min(format.height, source.height) >= SHORTEST_FIELDS),
            "in_range": "pc" if full_range else "tv",
            "out_range": "pc" if format.colour.full_range else "tv",
            "in_color_matrix": matrices[0],
            "out_color_matrix": matrices[1],
            "in_chroma_loc": CHROMA_LOCATIONS[source.colour.chroma_siting or 0],
            "out_chroma_loc": CHROMA_LOCATIONS[format.colour.chroma_siting or 0],
        }
        links = [_scale(options)]
        if options["interl"] and picture.format.chroma_height(2) == 1 and source.height % 4 == 2:
            links = [*_on_whole_fields(source, options, "in", WHOLE_CHROMA), *links]
        if options["interl"] and self._pixels.startswith("yuv420") and format.height % 4 == 2:
            links.append(f"format={WHOLE_CHROMA}")
            links += _on_whole_fields(format, options, "out", self._pixels)
        if self._corner:
            left, top = self._corner
            links.insert(0, f"crop={source.width}:{source.height}:{left}:{top}:exact=1")
        return Filters(picture, *links, f"format={self._pixels}")

    def _matrices(self, picture: av.VideoFrame) -> tuple[int, int]:
        """Equal ones leave the colours alone, also under a matrix that the scaler does not know."""
        own, wanted = matrix_of(picture), self._format.colour.matrix
        if is_rgb(picture.format):
            own = wanted
        elif self._format.layout == "rgb":
            wanted = own
        is_known = {own, wanted} <= LUMA_SHARES.keys() and not is_grey(picture.format)
        if is_known and (own == wanted or LUMA_SHARES[own] != LUMA_SHARES[wanted]):
            return own, wanted
        return BT601, BT601


def _scale(options: Mapping[str, object]) -> str:
    return "scale=" + ":".join(f"{name}={value}" for name, value in options.items())


def _on_whole_fields(
    format: VideoFormat, options: Mapping[str, object], side: str, pixels: str
) -> list[str]:
    """Converts to `pixels` at the size and colours of one `side` of a scaler's `options`.

    At heights such as 486, one field of 4:2:0 lacks a row of chroma, and FFmpeg 9 refuses that.
    So two rows are lent for the moment.
    """
    width, height, odd = format.width, format.height, format.width % 2
    same = {"w": width + odd, "h": height + 2, "flags": CAREFUL, "interl": 1}
    for name in ("range", "color_matrix", "chroma_loc"):
        same[f"in_{name}"] = same[f"out_{name}"] = options[f"{side}_{name}"]
    return [
        f"pad={width + odd}:{height + 2}",
        f"fillborders=right={2 * odd * (width > 1)}:bottom=2:mode=reflect",
        _scale(same),
        f"format={pixels}",
        f"crop={width}:{height}:0:0:exact=1",
    ]
