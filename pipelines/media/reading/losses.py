"""What of a source lqv does not keep, in the words of a notice."""

from collections.abc import Container, Iterator

import av
from av.container import InputContainer
from av.stream import Disposition, Stream

from pipelines.media.pyav import side_data

SIDE_DATA = {
    "DOVI_METADATA": "Dolby Vision metadata",
    "DYNAMIC_HDR_PLUS": "HDR10+ metadata",
    "A53_CC": "closed captions",
    "ICC_PROFILE": "the ICC profile",
    "SPHERICAL": "360-degree metadata",
    "STEREO3D": "stereo 3D metadata",
}
STREAMS = {"video": "further video tracks", "data": "data tracks", "unknown": "data tracks"}


def lost_of_picture(picture: av.VideoFrame) -> Iterator[str]:
    yield from (SIDE_DATA[kind] for kind in side_data(picture) if kind in SIDE_DATA)
    if any("DateTime" in name or "GPS" in name for name in picture.metadata):
        yield "the date and place in EXIF"


def lost_of_streams(file: InputContainer, shown: Container[int]) -> Iterator[str]:
    """`shown` are the indices of the video, or of its tiles. Sound and extras name their own."""
    for stream in file.streams:
        tags = {key.lower(): value for key, value in stream.metadata.items()}
        if stream.index in shown:
            continue
        if stream.disposition & Disposition.attached_pic:
            yield "cover art"
        elif stream.type == "video" and tags.get("title") == "Alpha":
            yield "alpha"
        elif stream.type in STREAMS and not _repeats(stream, file):
            yield STREAMS[stream.type]


def _repeats(stream: Stream, file: InputContainer) -> bool:
    """Whether it is only an animation's poster, or the titles of an MP4's chapters."""
    if stream.type == "video":
        return stream.frames == 1 and file.metadata.get("major_brand") in ("avis", "msf1", "hevc")
    return "mp4" in file.format.name and 0 < len(file.chapters()) == stream.frames


def has_alpha(picture: av.VideoFrame) -> bool:
    if picture.format.has_palette:
        return min(bytes(picture.planes[1])[3::4]) < 255
    return any(component.is_alpha for component in picture.format.components)
