"""PyAV's rough edges, and the little that differs among its 18.1.0, 18.1.1 and 19."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any, BinaryIO

import av
from av.container import InputContainer
from av.format import Flags
from av.sidedata.sidedata import Type

from pipelines.media.pictures.filters import Filters

# PyAV 18 would raise at a tag that is not UTF-8. Later versions never do, and lack the argument.
LENIENT: dict[str, Any] = {"metadata_errors": "replace"} if av.__version__[:3] == "18." else {}
UNNAMED_SIDE_DATA = range(len(Type), len(Type) + 8)


def open_container(
    place: str | BinaryIO, format: str | None, options: dict[str, str] | None = None, **more: Any
) -> InputContainer:
    return av.open(place, "r", format, options, **more, **LENIENT)


def ratio(value: Any) -> Fraction | None:
    """A rate, aspect or time base, which PyAV 19 gives as an AVRational. None if not stated."""
    if not (value and value.denominator):
        return None
    return Fraction(value.numerator, value.denominator)


def has_flag(file: InputContainer, name: str) -> bool:
    """Of its kind of container."""
    flag: Any = Flags[name]
    return bool(file.format.flags & flag.value)


def is_piped(file: InputContainer) -> bool:
    """PyAV 18.1.0 gives an error's number for the size of a pipe, and later versions None."""
    return file.size is None or file.size < 0


def side_data(picture: av.VideoFrame) -> dict[str, bytes]:
    try:
        entries = picture.side_data
    except ValueError:  # PyAV 18.1.0 fails at a kind that it has no name for, such as EXIF.
        links = (f"sidedata=mode=delete:type={kind}" for kind in UNNAMED_SIDE_DATA)
        entries = Filters(picture, *links)(picture).side_data
    return {kind.name: bytes(entries[kind]) for kind in Type if kind in entries}


@contextmanager
def logging_at(level: int) -> Iterator[None]:
    """FFmpeg's log is one for the whole process, so it is switched on only for a moment."""
    earlier, skips = av.logging.get_level(), av.logging.get_skip_repeated()
    av.logging.set_skip_repeated(False)
    av.logging.set_level(level)
    try:
        yield
    finally:
        av.logging.set_level(earlier)
        av.logging.set_skip_repeated(skips)
