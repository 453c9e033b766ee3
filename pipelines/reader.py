"""Reading a video of any kind."""

import errno
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO

from bitstream.chunks import MAGIC
from bitstream.errors import FormatError, SettingError
from bitstream.limits import MAX_PIXELS
from codec.frame import Frame
from codec.video_format import Colour, VideoFormat
from pipelines.addresses import RTSP, Device, device_of, scheme_of, without_secrets
from pipelines.excerpt import moved_to_zero
from pipelines.files import STANDARD_STREAM, Source, open_input, path_of, rereadable, unread
from pipelines.lqv.reader import decode_file
from pipelines.media import y4m
from pipelines.media.carried.broadcast_clock import off_the_broadcast_clock
from pipelines.media.ebml import EBML
from pipelines.media.edits import Edits
from pipelines.media.numbered import Numbering
from pipelines.media.pictures.sizes import Size, sides_of
from pipelines.media.raw import PIXEL_FORMATS, read_planar
from pipelines.media.reading import pillow_input
from pipelines.notices import notices
from pipelines.source import Reading, VideoSource, keeping

if TYPE_CHECKING:
    from pipelines.media.reading.ffmpeg_input import Input, Request

RAW_SUFFIXES = (".yuv", ".raw", ".rgb", ".gray")
RAW_DEFAULTS = Fraction(30), "yuv420p"


def read_video(
    source: Source,
    *,
    size: Size | None = None,
    fps: Fraction | float | None = None,
    pixel_format: str | None = None,
    start: Fraction | float | None = None,
    duration: Fraction | float | None = None,
    max_fps: Fraction | float | None = None,
    deinterlace: bool = False,
    audio: bool = False,
    extras: bool = False,
    exact: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> VideoSource:
    """The frames of a video file, a picture, numbered pictures, an .lqv file or a live source.

    Live are http, https and rtsp addresses, `camera:N` and `screen:N`, and those two with `+mic`.
    `size`, `fps` and `pixel_format` describe a raw file. Any other source is scaled, timed anew or
    converted to them. With `audio` and `extras`, pass `.audio` and `.extras` on to the writer.
    With `exact`, RGB, 4:2:2, alpha and deep samples stay as they are, and nothing is converted.
    """
    edits = Edits.of(size, fps, pixel_format, start, duration, max_fps, deinterlace, max_pixels)
    return read_edited(
        source, edits, Reading.of(source, max_pixels, audio, extras, keeps=keeping(exact))
    )


def read_edited(source: Source, edits: Edits, reading: Reading) -> VideoSource:
    if device := device_of(source):
        # No reading ahead: a device keeps only its newest frame, so that a slow coder stays live.
        return VideoSource(_filmed(device, edits, reading), reading)
    reopen = partial(_frames, same, edits) if (same := rereadable(source)) else None
    return VideoSource(_frames(source, edits, reading), reading, ahead=True, reopen=reopen)


def read_for_export(source: Source, edits: Edits, reading: Reading, threads: int) -> VideoSource:
    """An .lqv file, on a clock that a player can use."""

    def frames() -> Iterator[Frame]:
        with open_input(source) as file:
            decoded = decode_file(file, reading, edits.start, threads)
            if getattr(getattr(file, "raw", None), "is_served_live", False):
                decoded = moved_to_zero(decoded, reading.beside)  # Its clock began before we came.
            elif not edits.start:
                decoded = off_the_broadcast_clock(decoded, reading.beside)
            yield from edits.apply(decoded, reading, has_skipped=True)

    return VideoSource(frames(), reading)


def files_of(source: Source) -> list[Path]:
    """The files that reading `source` reads, which no output may replace."""
    if scheme_of(source):
        return []
    if (path := path_of(source)) is None:
        return [Path("/dev/stdin")] if source == STANDARD_STREAM else []
    numbering = None if path.exists() else Numbering.of(path)
    return numbering.existing() if numbering else [path]


def _filmed(device: Device, edits: Edits, reading: Reading) -> Generator[Frame, None, None]:
    """Always the newest frame, so a slow reader skips some and never falls behind."""
    from pipelines.media.devices.camera import every_camera_frame
    from pipelines.media.devices.mailbox import newest
    from pipelines.media.devices.microphone import with_microphone
    from pipelines.media.devices.screen import every_screen_frame

    if device.kind == "screen":
        frames = every_screen_frame(device.number, edits, reading)
    elif reading.keeps == "exact":
        raise SettingError("a camera cannot be kept exactly: its pictures arrive converted")
    elif edits.pixel_format:
        raise SettingError("--pixel-format does not apply to a camera")
    else:
        frames = every_camera_frame(device.number, edits.size, edits.fps)
    if device.has_microphone and reading.audio:
        frames = with_microphone(frames, reading)
    with closing(newest(frames)) as latest:
        yield from replace(edits, size=None, fps=None, pixel_format=None).apply(latest, reading)


def _frames(source: Source, edits: Edits, reading: Reading) -> Iterator[Frame]:
    if scheme_of(source):
        yield from _from_the_network(str(source), edits, reading)
        return
    path = path_of(source)
    if path and (pictures := files_of(path)) != [path]:
        if not pictures:
            raise FileNotFoundError(errno.ENOENT, "No picture matches", str(path))
        yield from _ffmpeg(pictures, edits, reading)
        return
    with open_input(source) as file:
        yield from _by_content(file, path, edits, reading)


def _from_the_network(address: str, edits: Edits, reading: Reading) -> Iterator[Frame]:
    from pipelines.media.reading import network

    if scheme_of(address) == RTSP:
        yield from _ffmpeg([address], edits, reading, network.rtsp_request())
        return
    with open_input(address, reading.report_damage) as file:
        if (head := file.read(len(network.PLAYLIST))) != network.PLAYLIST:
            name = Path(without_secrets(address))  # Only its suffix counts. No file has it.
            yield from _by_content(unread(head, file), name, edits, reading, network.FILE_REQUEST)
            return
        location = network.location_of(file)
    yield from _ffmpeg([location], edits, reading, network.playlist_request(reading))


def _by_content(
    file: BinaryIO,
    path: Path | None,
    edits: Edits,
    reading: Reading,
    request: "Request | None" = None,
) -> Iterator[Frame]:
    head = file.read(len(y4m.SIGNATURE))
    suffix = path.suffix.lower() if path else ""
    if not head:
        raise FormatError("the file is empty")
    if head == y4m.SIGNATURE:
        head += file.readline(y4m.LONGEST_LINE)
        if (format := y4m.parse_header(head)) and format.within(reading.keeps) is format:
            return edits.apply(read_planar(file, format, reading, y4m.skip_marker), reading)
    elif head.startswith(MAGIC) or suffix == ".lqv":
        frames = decode_file(unread(head, file), reading, edits.skip)
        return edits.apply(frames, reading, has_skipped=bool(edits.skip))
    elif suffix in RAW_SUFFIXES or (edits.size and not suffix and not _is_container(head)):
        return _raw(unread(head, file), edits, reading)
    elif head.startswith(b"RIFF"):
        head += file.read(pillow_input.HEAD_BYTES - len(head))
    regular = path if path and path.is_file() else None
    if pillow_input.is_animated_webp(head) or (regular and pillow_input.has_pages(head, regular)):
        frames = pillow_input.read_with_pillow(regular or head + file.read(), reading)
        return edits.apply(frames, reading)
    return _ffmpeg([regular or unread(head, file)], edits, reading, request)


def _is_container(head: bytes) -> bool:
    """Whether a pipe opens as Matroska, MP4 or NUT does, which raw samples will hardly do."""
    return head.startswith((EBML, b"nut/multi")) or head[4:8] == b"ftyp"


def _raw(file: BinaryIO, edits: Edits, reading: Reading) -> Iterator[Frame]:
    if edits.size is None or (isinstance(edits.size, tuple) and min(edits.size) < 0):
        raise SettingError(
            f"{reading.name} is raw video, which needs --size, --fps and --pixel-format, "
            "such as --size 352x288 --fps 30 --pixel-format yuv420p"
        )
    size = sides_of(edits.size)
    fps, pixel_format = edits.fps or RAW_DEFAULTS[0], edits.pixel_format or RAW_DEFAULTS[1]
    if not (edits.fps and edits.pixel_format):
        notices.warning("reading raw video as --fps %s --pixel-format %s", fps, pixel_format)
    if pixel_format in PIXEL_FORMATS:
        layout, depth = PIXEL_FORMATS[pixel_format]
        colour = Colour(full_range=layout == "gray")
        frames = read_planar(file, VideoFormat(*size, layout, depth, fps, 1 / fps, colour), reading)
    else:
        from pipelines.media.reading.ffmpeg_input import raw_request, read_with_ffmpeg

        frames = read_with_ffmpeg([file], raw_request(size, fps, pixel_format), reading)
    return replace(edits, size=None, pixel_format=None).apply(frames, reading)


def _ffmpeg(
    sources: Sequence["Input"], edits: Edits, reading: Reading, request: "Request | None" = None
) -> Iterator[Frame]:
    from pipelines.media.reading.ffmpeg_input import Request, read_with_ffmpeg

    request = replace(request or Request(), skip=edits.skip)
    if not edits.deinterlace:  # Fields are joined first. Else one conversion does for all.
        request = replace(request, size=edits.size, pixel_format=edits.pixel_format)
        edits = replace(edits, size=None, pixel_format=None)
    return edits.apply(read_with_ffmpeg(sources, request, reading), reading)
