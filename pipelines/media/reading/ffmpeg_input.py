"""Reading any video that FFmpeg reads."""

from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition

from bitstream.errors import FormatError, SettingError
from bitstream.limits import check_picture_size
from codec.frame import Frame
from codec.threads import thread_count
from codec.video_format import VideoFormat
from pipelines.addresses import STALLED
from pipelines.media.pictures.fitting import requested
from pipelines.media.pictures.pixel_formats import pixel_format_of, sampling_of
from pipelines.media.pictures.probing import Summary
from pipelines.media.pictures.sizes import Size
from pipelines.media.pyav import open_container, ratio
from pipelines.media.reading import tiles
from pipelines.media.reading.audio_input import AudioInput
from pipelines.media.reading.decoding import Pictures, is_broadcast
from pipelines.media.reading.exactness import check_first
from pipelines.media.reading.extras_input import ExtrasInput
from pipelines.media.reading.framing import Decoded, Framer
from pipelines.media.reading.losses import lost_of_picture, lost_of_streams
from pipelines.media.reading.pillow_input import is_grey_picture
from pipelines.media.reading.source_format import Describer
from pipelines.media.reading.stated_size import missing_bytes
from pipelines.notices import notices
from pipelines.source import Reading

TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")
"""FFmpeg would render text files as ANSI art."""
MOST_THREADS = 4
LOCAL_PROTOCOLS = {"protocol_whitelist": "file,crypto,data"}
"""A playlist on the disk or a pipe may name other files, but nothing on the network."""
NO_PROTOCOLS = {"protocol_whitelist": "data"}
"""What comes from the network may name no file on the disk."""

Input = Path | BinaryIO | str
"""A string is an address or a device, in FFmpeg's words."""


@dataclass(frozen=True)
class Request:
    """What the user asks of a source beyond what it says of itself."""

    size: Size | None = None
    pixel_format: str | None = None
    skip: Fraction = Fraction(0)
    """Seconds at the start of which only the first frame is needed."""
    container: str | None = None
    options: dict[str, str] = field(default_factory=dict)
    timeout: float | None = None
    """Seconds that FFmpeg may wait for the network."""
    open_part: Callable[[str, int, dict[str, str]], BinaryIO] | None = None
    """Opens each address for FFmpeg, given its flags and options."""


def raw_request(size: tuple[int, int], fps: Fraction, pixel_format: str) -> Request:
    if pixel_format not in av.video.format.names:
        raise SettingError(f"--pixel-format {pixel_format} is unknown; try yuv420p, nv12 or rgb24")
    options = {"video_size": "{}x{}".format(*size), "framerate": str(fps)}
    return Request(container="rawvideo", options=options | {"pixel_format": pixel_format})


def read_with_ffmpeg(
    sources: Sequence[Input], request: Request, reading: Reading
) -> Generator[Frame]:
    """The frames of one video, or of many pictures, all in the format of the first."""
    lost: list[str] = []
    is_one = len(sources) == 1
    alone = reading if is_one else replace(reading, audio=None, extras=None)
    with closing(_decode_all(sources, request, alone, lost)) as pictures:
        if (first := next(pictures, None)) is None:
            return
        reading.frame_count = alone.frame_count if is_one else len(sources)
        own = first.format
        if reading.keeps == "exact":
            check_first(first.picture, own, lost)
        elif own.layout == "gray" and not is_one:
            own = _in_later_colours(own, sources[1:], alone)
        format = requested(own.within(reading.keeps), request.size, request.pixel_format, reading)
        if sampling_of(format) != sampling_of(own) and not request.pixel_format:
            reading.conversion = f"converting {own.sampling} to {format.sampling}"
        lost = [*["alpha"] * (own.alpha > format.alpha), *lost_of_picture(first.picture), *lost]
        _announce(reading, first.picture.format.name, format, lost)
        framer = Framer(format, first, reading, is_timed=is_one, is_given=bool(request.size))
        decoded = chain(iter([first]), pictures)
        del first
        yield from framer(decoded)


def has_video(path: Path) -> bool:
    with suppress(FormatError), _open(path, Request(), Reading.of(path)) as file:
        return bool(file.streams.video)
    return False


def _decode_all(
    sources: Sequence[Input], request: Request, reading: Reading, lost: list[str]
) -> Generator[Decoded, None, None]:
    for source in sources:
        with _open(source, request, reading) as file:
            summary = Summary(file)
            if grid := summary.grid():
                check_picture_size(grid.width, grid.height, reading.max_pixels)
                lost += lost_of_streams(file, grid.streams)
                picture, tile = tiles.joined(file, grid, _pixel_limit(reading))
                format = tiles.oriented(Describer(tile, file)(picture), grid, source)
                format = replace(format, width=grid.width, height=grid.height)
                yield Decoded(picture, format, (0, 0), 0)
            else:
                yield from _decode_video(file, summary, request, reading, lost)
        if isinstance(source, Path) and (missing := missing_bytes(source)):
            reading.report_damage(f"the file is cut: it lacks at least {missing:,} bytes")


def _decode_video(
    file: InputContainer, summary: Summary, request: Request, reading: Reading, lost: list[str]
) -> Iterator[Decoded]:
    video = _video_stream(file, reading)
    reading.frame_count = _frame_count(file, video) or None
    audio, extras = AudioInput(file, reading.audio), ExtrasInput(file, reading.extras)
    lost += *lost_of_streams(file, [video.index]), *audio.lost, *extras.lost
    describe, (left, right, top, bottom) = Describer(video, file), summary.margins(video.index)
    # A broadcast states no durations: FFmpeg guesses them, for fields as for frames.
    has_durations = not is_broadcast(file)
    pictures = Pictures(file, video, audio.takers | extras.takers, reading, request.skip)
    lost[:0] = ["alpha"] * pictures.drops_alpha
    for picture in pictures:
        format, corner = describe(picture), None
        width, height = format.width - left - right, format.height - top - bottom
        if left + right + top + bottom and min(width, height) > 0:
            format, corner = replace(format, width=width, height=height), (left, top)
        yield Decoded(picture, format, corner, has_durations * (picture.duration or 0))
    audio.finish()
    kinds = Summary(file).kinds() if is_broadcast(file) else {}
    if late := [kind for index, kind in kinds.items() if index >= len(file.streams)]:
        facts = reading.name, " and ".join(dict.fromkeys(late))
        notices.warning("%s: dropping %s that the recording announces only in its middle", *facts)


def _in_later_colours(
    format: VideoFormat, sources: Sequence[Input], reading: Reading
) -> VideoFormat:
    """A grey first picture must not make the others grey."""
    for source in (each for each in sources if not is_grey_picture(each)):
        with suppress(FormatError), closing(_decode_all([source], Request(), reading, [])) as one:
            if (later := next(one, None)) and (own := later.format).layout != "gray":
                depth = max(format.bit_depth, own.bit_depth)
                return replace(
                    format, layout=own.layout, bit_depth=depth, alpha=own.alpha, colour=own.colour
                )
    return format


def _open(source: Input, request: Request, reading: Reading) -> InputContainer:
    # FFmpeg counts the padding of its buffers; the exact limit is checked on each picture.
    options = LOCAL_PROTOCOLS | request.options | {"pattern_type": "none", **_pixel_limit(reading)}
    # The protocol keeps a colon in the name from being read as one.
    place = f"file:{source}" if isinstance(source, Path) else source
    try:
        file = open_container(
            place, request.container, options, timeout=request.timeout, io_open=request.open_part
        )
    except av.FFmpegError as error:
        if isinstance(source, str):
            why = STALLED.format(request.timeout) if isinstance(error, av.ExitError) else None
            raise FormatError(why or f"it cannot be opened ({error.strerror})") from error
        raise FormatError(f"this is not a video that lqv can read ({error.strerror})") from error
    if file.format.name in TEXT_FORMATS:
        file.close()
        raise FormatError("this is text, not a video")
    return file


def _pixel_limit(reading: Reading) -> dict[str, str]:
    return {"max_pixels": str(min(reading.max_pixels * 5 // 4 + (1 << 21), (1 << 31) - 1))}


def _video_stream(file: InputContainer, reading: Reading) -> av.VideoStream:
    stills = Disposition.attached_pic | Disposition.timed_thumbnails
    streams = [stream for stream in file.streams.video if not stream.disposition & stills]
    if not streams:
        what = ", only cover art" if file.streams.video else ""
        raise FormatError(f"the file has no video{what}")
    if not (streams := [stream for stream in streams if stream.codec_context]):
        raise FormatError("FFmpeg has no decoder for the file's video")
    video = max(streams, key=_rank)
    decoder = video.codec_context
    check_picture_size(decoder.width, decoder.height, reading.max_pixels)
    decoder.options, decoder.thread_type = _pixel_limit(reading), "AUTO"
    decoder.thread_count = min(thread_count(), MOST_THREADS)
    return video


def _rank(stream: av.VideoStream) -> tuple[bool, bool, int]:
    """An animation goes before its poster."""
    is_default = bool(stream.disposition & Disposition.default)
    return stream.frames != 1, is_default, stream.codec_context.width


def _frame_count(file: InputContainer, video: av.VideoStream) -> int:
    seconds = (file.duration or 0) / av.time_base
    return video.frames or max(0, round(seconds * (ratio(video.guessed_rate) or 0)))


def _announce(reading: Reading, pixel_format: str, format: VideoFormat, lost: list[str]) -> None:
    changes = []
    is_kept = reading.keeps == "exact" or (reading.keeps == "all" and format.layout == "rgb")
    if not is_kept and pixel_format.replace("j", "") != pixel_format_of(format):
        changes.append(f"converting {pixel_format} to {pixel_format_of(format)}")
    if lost:
        changes.append(f"dropping {', '.join(dict.fromkeys(lost))}")
    if changes:
        notices.warning("%s: %s", reading.name, "; ".join(changes))
