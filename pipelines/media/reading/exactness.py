"""Whether a source's samples reach a frame as they are, for those who ask that they do."""

from collections.abc import Container
from functools import cache

import av
import numpy as np

from bitstream.errors import FormatError, LqvError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.media.pictures.conversion import Importer, to_picture
from pipelines.media.pictures.pixel_formats import Sampling, pixel_format_of, sampling_of
from pipelines.media.pictures.scaling import Scaler

WIDENED = ("pal8", "monob", "monow")
"""Their colours are all there in 8 bits."""
PROBE_SIDE = 16


def inexact(reason: str) -> FormatError:
    return FormatError(f"it cannot be kept exactly: {reason}")


def check_first(picture: av.VideoFrame, format: VideoFormat, lost: Container[str]) -> None:
    pixels = picture.format
    if "alpha" in lost:
        raise inexact("its alpha is stored apart from its pictures, where lqv cannot read it")
    depths = {component.bits for component in pixels.components}
    if pixels.name not in WIDENED and not (
        depths == {format.bit_depth} and _survives(pixels.name, sampling_of(format))
    ):
        raise inexact(f"lqv has no layout that holds {pixels.name} as it is")


def check_later(own: VideoFormat, first: VideoFormat) -> None:
    for what, describe in {
        "size": lambda each: f"{each.width}x{each.height}",
        "sampling": lambda each: each.sampling,
        "range": lambda each: "full" if each.colour.full_range else "limited",
        "colour matrix": lambda each: each.colour.matrix,
        "orientation": lambda each: f"{each.rotation} degrees{', mirrored' * each.mirrored}",
    }.items():
        if describe(own) != describe(first):
            raise inexact(f"its {what} changes from {describe(first)} to {describe(own)}")


@cache
def _survives(pixels: str, sampling: Sampling) -> bool:
    """Whether noise comes back from that pixel format, which FFmpeg promises for none."""
    format = VideoFormat(PROBE_SIDE, PROBE_SIDE).resampled(*sampling)
    if pixels.replace("j", "") == pixel_format_of(format):
        return True
    theirs = av.VideoFormat(pixels)
    chroma = theirs.chroma_height(PROBE_SIDE), theirs.chroma_width(PROBE_SIDE)
    if theirs.is_bayer or (format.layout != "gray" and chroma != format.plane_shapes[1]):
        return False
    random = np.random.default_rng(0).integers
    planes = [random(0, format.peak + 1, shape, format.dtype) for shape in format.plane_shapes]
    try:
        picture = Scaler(format, pixels, format, None)(to_picture(Frame(tuple(planes), format)))
        return all(map(np.array_equal, planes, Importer(format)(picture, 0).planes))
    except LqvError:
        return False
