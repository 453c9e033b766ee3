"""From the packets of a file that FFmpeg has opened to the pictures of its video."""

import heapq
import time
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

import av
from av.container import InputContainer
from av.stream import Discard

from bitstream.errors import FormatError
from pipelines.addresses import STALLED
from pipelines.media.pyav import has_flag, is_piped, ratio
from pipelines.media.reading.shared_clock import Line, SharedClock
from pipelines.media.y4m import DEFAULT_RATE
from pipelines.source import Reading

Taker = Callable[[av.Packet], None]
ALPHA_DECODERS = {"vp8": "libvpx", "vp9": "libvpx-vp9"}
MOST_SKIPPED_BYTES = 256 << 20
POLL_SECONDS = 0.002


def is_broadcast(file: InputContainer) -> bool:
    """Whether its clock may start anywhere and jump, as that of MPEG-TS does."""
    return has_flag(file, "ts_discont")


def _has_alpha_beside(video: av.VideoStream) -> bool:
    return any(
        key.lower() == "alpha_mode" and value == "1" for key, value in video.metadata.items()
    )


def _with_alpha(video: av.VideoStream) -> av.VideoCodecContext | None:
    """WebM has alpha beside each packet, which libvpx reads and FFmpeg's own decoders skip."""
    name = ALPHA_DECODERS.get(video.codec_context.name)
    if not (_has_alpha_beside(video) and name in av.codecs_available):
        return None
    decoder = av.CodecContext.create(name, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options = dict(video.codec_context.options)
    for tag in ("color_range", "colorspace", "color_primaries", "color_trc"):
        setattr(decoder, tag, getattr(video.codec_context, tag))
    return decoder


def _demux(file: InputContainer, streams: set[int]) -> Iterator[av.Packet]:
    while True:
        try:
            return (yield from file.demux(*streams))
        except av.BlockingIOError:  # macOS's screen does not wait for its next picture.
            time.sleep(POLL_SECONDS)


class Pictures:
    """The video's pictures. Other packets go to their `takers`, and damage is reported once.

    What lies well before `skip` seconds after the first picture is not decoded.
    """

    def __init__(
        self,
        file: InputContainer,
        video: av.VideoStream,
        takers: dict[int, Taker],
        reading: Reading,
        skip: Fraction,
    ) -> None:
        self._file, self._video, self._takers, self._reading = file, video, takers, reading
        self._tick = ratio(video.time_base) or Fraction(1)
        # AVI stores only the coding order, from which FFmpeg guesses wrong display times.
        self._coding_times: list[int] | None = [] if file.format.name == "avi" else None
        self._decoder = _with_alpha(video) if reading.keeps in ("all", "exact") else None
        self.drops_alpha = _has_alpha_beside(video) and not self._decoder
        self._skip, self._wanted = skip, 0 * skip
        self._count = 0
        self._is_tuning_in = is_broadcast(file)
        """Until the first key frame, what cannot be decoded is no damage."""
        self._failure = ("", "")

    def __iter__(self) -> Iterator[av.VideoFrame]:
        for packet in self._skipping(self._video_packets()):
            yield from self._decode(packet)
        yield from self._decode(None)
        where, why = self._failure
        if why and not self._count and is_piped(self._file) and "mp4" in self._file.format.name:
            raise FormatError("this MP4 or MOV has its index at the end, so a pipe will not do")
        if why and not self._count:
            raise FormatError(f"no picture in it can be decoded ({why})")
        if where:
            self._reading.report_damage(f"some of the video cannot be read, first {where}: {why}")

    def _decode(self, packet: av.Packet | None) -> Iterator[av.VideoFrame]:
        if self._coding_times is not None and packet is not None and packet.dts is not None:
            heapq.heappush(self._coding_times, packet.dts)
        try:
            pictures = (self._decoder or self._video).decode(packet)
        except av.FFmpegError as error:
            self._fail("" if self._is_tuning_in else f"after frame {self._count}", error)
            return
        for picture in pictures:
            if self._coding_times:
                picture.pts = heapq.heappop(self._coding_times)
            if not self._count and picture.pts is not None and self._coding_times is None:
                self._wanted = self._skip and picture.pts + self._skip / self._tick
            self._count, self._is_tuning_in = self._count + 1, False
            yield picture

    def _fail(self, where: str, error: av.FFmpegError) -> None:
        if not self._failure[0]:
            self._failure = where, error.strerror or ""

    def _video_packets(self) -> Iterator[av.Packet]:
        packets = self._read()
        # An MP4's times are those of its edit list, which steps back where it cuts.
        if "mp4" not in self._file.format.name:
            packets = self._clock()(packets)
        for packet in packets:
            if packet.stream_index == self._video.index:
                yield packet
            else:
                self._takers[packet.stream_index](packet)

    def _read(self) -> Iterator[av.Packet]:
        """Up to the end or the first unreadable place."""
        wanted = {self._video.index, *self._takers}
        for stream in self._file.streams:
            if stream.index not in wanted:
                stream.discard = Discard.all
        try:
            yield from (packet for packet in _demux(self._file, wanted) if packet.size)
        except av.ExitError:
            self._reading.report_damage(STALLED.format(self._file.read_timeout))
        except av.FFmpegError as error:
            self._fail("near its end", error)
        except IndexError:  # PyAV 18 ends so if a stream has appeared since the opening.
            return

    def _clock(self) -> SharedClock:
        rate = ratio(self._video.guessed_rate) or DEFAULT_RATE
        lines = {self._video.index: Line(self._tick, round(1 / rate / self._tick))}
        for stream in self._file.streams.audio:
            if stream.index in self._takers and (tick := ratio(stream.time_base)):
                lines[stream.index] = Line(tick)
        return SharedClock(lines, is_broadcast(self._file))

    def _skipping(self, packets: Iterator[av.Packet]) -> Iterable[av.Packet]:
        """Keeps two groups, since a key frame of some codecs only begins to refresh the picture."""
        before: list[av.Packet] = []
        group: list[av.Packet] = []
        size = 0
        for packet in packets:
            if not self._wanted:
                yield packet
                continue
            is_early = packet.pts is not None and packet.pts < self._wanted
            if is_early and packet.is_keyframe:
                if before:
                    (self._decoder or self._video.codec_context).flush_buffers()
                    self._is_tuning_in = True
                before, group, size = group, [], 0
            group.append(packet)
            size += packet.size
            if size > MOST_SKIPPED_BYTES or (packet.pts is not None and not is_early):
                self._wanted = Fraction(0)
                yield from before + group
                before, group = [], []
        yield from before + group
