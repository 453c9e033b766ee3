"""Reading any video that FFmpeg reads."""

import heapq
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path
from typing import BinaryIO

import av
from av.container import InputContainer
from av.stream import Discard, Disposition

from bitstream.errors import FormatError, SettingError
from bitstream.limits import check_picture_size
from codec.frame import Frame, VideoFormat
from codec.threads import thread_count
from pipelines.files import notices
from pipelines.media.audio_input import AudioInput
from pipelines.media.clock import Clock
from pipelines.media.conversion import Importer
from pipelines.media.describe import describe, dropped
from pipelines.media.pyav import is_piped, open_container, ratio
from pipelines.media.raw import PIXEL_FORMATS, pixel_format_of
from pipelines.media.stated_size import missing_bytes
from pipelines.source import Reading

TEXT_FORMATS = ("tty", "bin", "xbin", "adf", "idf")
"""FFmpeg would render text files as ANSI art."""
MOST_THREADS = 4


@dataclass(frozen=True)
class Request:
    """What the user asks of a source beyond what it says of itself."""

    size: tuple[int, int] | None = None
    pixel_format: str | None = None
    container: str | None = None
    options: dict[str, str] = field(default_factory=dict)


def raw_request(size: tuple[int, int], fps: Fraction, pixel_format: str) -> Request:
    if pixel_format not in av.video.format.names:
        raise SettingError(f"--pixel-format {pixel_format} is unknown; try yuv420p, nv12 or rgb24")
    options = {"video_size": "{}x{}".format(*size), "framerate": str(fps)}
    return Request(container="rawvideo", options=options | {"pixel_format": pixel_format})


def read_with_ffmpeg(
    sources: Sequence[Path | BinaryIO], request: Request, reading: Reading
) -> Iterator[Frame]:
    """The frames of one video, or of many pictures, all in the format of the first."""
    framer = None
    for source in sources:
        with _open(source, request, reading) as file:
            video = _video_stream(file, reading)
            reading.frame_count = len(sources) * _frame_count(file, video) or None
            audio = AudioInput(file, reading.audio if len(sources) == 1 else None)
            with closing(_pictures(file, video, audio, reading)) as pictures:
                for picture in pictures:
                    if framer is None:
                        format = _requested(describe(picture, video), request)
                        lost = [*dropped(picture, video, file), *audio.dropped]
                        _announce(reading.name, picture.format.name, format, lost)
                        framer = _Framer(format, picture, reading, is_timed=len(sources) == 1)
                    yield framer(picture)
        if isinstance(source, Path) and (missing := missing_bytes(source)):
            reading.report_damage(f"the file is cut: it lacks at least {missing:,} bytes")


class _Framer:
    """Makes frames of one format, with rising timestamps, from pictures that may have neither."""

    def __init__(
        self, format: VideoFormat, first: av.VideoFrame, reading: Reading, is_timed: bool
    ) -> None:
        self._format, self._reading = format, reading
        self._importer, self._ticks = Importer(format), format.frame_ticks
        self._clock = Clock(float(1 / format.time_base), least_step=1)
        self._is_timed = is_timed and first.pts is not None
        self._only_size: tuple[int, int] | None = first.width, first.height

    def __call__(self, picture: av.VideoFrame) -> Frame:
        size = picture.width, picture.height
        check_picture_size(*size, self._reading.max_pixels)
        if self._only_size not in (size, None):
            self._only_size = None
            facts = self._reading.name, *size, self._format.width, self._format.height
            notices.warning("%s: the size changes to %dx%d; scaling all to %dx%d", *facts)
        pts = self._clock(picture.pts if self._is_timed else None, self._ticks)
        return self._importer(picture, pts)


def _open(source: Path | BinaryIO, request: Request, reading: Reading) -> InputContainer:
    # FFmpeg counts the padding of its buffers; the exact limit is checked on each picture.
    options = request.options | {"pattern_type": "none", **_pixel_limit(reading)}
    # The protocol keeps a colon in the name from being read as one.
    place = f"file:{source}" if isinstance(source, Path) else source
    try:
        file = open_container(place, request.container, options)
    except av.FFmpegError as error:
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
    video = max(
        streams, key=lambda s: (bool(s.disposition & Disposition.default), s.codec_context.width)
    )
    check_picture_size(video.codec_context.width, video.codec_context.height, reading.max_pixels)
    video.codec_context.options = _pixel_limit(reading)
    video.codec_context.thread_type = "AUTO"
    video.codec_context.thread_count = min(thread_count(), MOST_THREADS)
    for stream in file.streams:
        if stream.index != video.index and (stream.type != "audio" or reading.audio is None):
            stream.discard = Discard.all
    return video


def _frame_count(file: InputContainer, video: av.VideoStream) -> int:
    seconds = (file.duration or 0) / av.time_base
    return video.frames or max(0, round(seconds * (ratio(video.guessed_rate) or 0)))


def _pictures(
    file: InputContainer, video: av.VideoStream, audio: AudioInput, reading: Reading
) -> Generator[av.VideoFrame, None, None]:
    """The video's pictures. Audio goes aside, and what cannot be decoded is reported once."""
    # AVI stores only the coding order, from which FFmpeg guesses wrong display times.
    coding_times: list[int] | None = [] if file.format.name == "avi" else None
    failures: list[str] = []
    count = 0
    for packet in _packets(file, [video, *audio.streams], failures):
        if packet is not None and packet.stream.index != video.index:
            audio.take(packet)
            continue
        if coding_times is not None and packet is not None and packet.dts is not None:
            heapq.heappush(coding_times, packet.dts)
        try:
            pictures = video.decode(packet)
        except av.FFmpegError as error:
            failures[:] = failures or [f"after frame {count}: {error.strerror}"]
            continue
        for picture in pictures:
            if coding_times:
                picture.pts = heapq.heappop(coding_times)
            count += 1
            yield picture
    audio.finish()
    if failures and not count and is_piped(file) and "mp4" in file.format.name:
        raise FormatError("this MP4 or MOV has its index at the end, so a pipe will not do")
    if failures and not count:
        raise FormatError(f"no picture in it can be decoded ({failures[0].partition(': ')[2]})")
    if failures:
        reading.report_damage(f"some of the video cannot be read, first {failures[0]}")


def _packets(
    file: InputContainer, streams: list[av.stream.Stream], failures: list[str]
) -> Iterator[av.Packet | None]:
    """Up to the end or the first unreadable place, and then None to drain the decoder."""
    try:
        yield from (packet for packet in file.demux(streams) if packet.size)
    except av.FFmpegError as error:
        failures.append(f"near its end: {error.strerror}")
    yield None


def _requested(format: VideoFormat, request: Request) -> VideoFormat:
    if request.size:
        format = replace(format, width=request.size[0], height=request.size[1])
    if request.pixel_format:
        if request.pixel_format not in PIXEL_FORMATS:
            raise SettingError(f"--pixel-format must be one of {', '.join(PIXEL_FORMATS)}")
        layout, depth = PIXEL_FORMATS[request.pixel_format]
        format = replace(format, layout=layout, bit_depth=depth)
    return format


def _announce(name: str, pixel_format: str, format: VideoFormat, lost: list[str]) -> None:
    changes = []
    if pixel_format.replace("j", "") != pixel_format_of(format):
        changes.append(f"converting {pixel_format} to {pixel_format_of(format)}")
    if lost:
        changes.append(f"dropping {', '.join(dict.fromkeys(lost))}")
    if changes:
        notices.warning("%s: %s", name, "; ".join(changes))
