"""A clip's samples in a form that every peer takes, and back again."""

from collections.abc import Iterable, Iterator

import numpy as np

from bitstream.errors import LqvError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.media.pictures.conversion import padded


def peer_format(format: VideoFormat, least_depth: int = 8) -> VideoFormat:
    """Not all peers take grey or odd sizes. No colour is stated, so that nothing is converted."""
    rest = max(format.bit_depth, least_depth), format.frame_rate, 1 / format.frame_rate
    if format.layout == "444":
        return VideoFormat(format.width, format.height, "444", *rest)
    width, height = (side + side % 2 for side in (format.width, format.height))
    return VideoFormat(width, height, "420", *rest)


def for_peer(frames: Iterable[Frame], format: VideoFormat) -> Iterator[Frame]:
    for index, frame in enumerate(frames):
        if frame.planes[0].shape != format.plane_shapes[0]:
            frame = padded(frame, format.width, format.height)
        absent = format.plane_shapes[len(frame.planes) :]
        chroma = (np.full(shape, (format.peak + 1) // 2, format.dtype) for shape in absent)
        planes = (_at_depth(plane, frame.format, format) for plane in frame.planes)
        yield Frame((*planes, *chroma), format, index)


def from_peer(frames: Iterable[Frame], source: VideoFormat) -> Iterator[Frame]:
    given = peer_format(source)
    for index, frame in enumerate(frames):
        found = frame.format
        if found.plane_shapes != given.plane_shapes:
            sizes = (f"{each.width}x{each.height} {each.layout}" for each in (given, found))
            raise LqvError("frames of {} went in and of {} came out".format(*sizes))
        planes = zip(frame.planes, source.plane_shapes, strict=False)
        cut = (_at_depth(plane[:h, :w], found, source) for plane, (h, w) in planes)
        yield Frame(tuple(cut), source, index)


def _at_depth(plane: np.ndarray, have: VideoFormat, want: VideoFormat) -> np.ndarray:
    """Shifted with rounding, as the standards' reference encoders do it."""
    shift = want.bit_depth - have.bit_depth
    if shift >= 0:
        return plane.astype(want.dtype) << shift if shift else plane
    return np.minimum((plane + (1 << (-shift - 1))) >> -shift, want.peak).astype(want.dtype)
