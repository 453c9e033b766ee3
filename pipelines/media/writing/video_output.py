"""Encoding frames into the video stream of an output file."""

from fractions import Fraction
from itertools import count
from typing import NamedTuple

import av
from av.container import OutputContainer
from av.video.frame import PictureType

from codec.frame import Frame
from pipelines.media.pictures.conversion import av_range, padded, to_picture
from pipelines.media.pictures.filters import Filters
from pipelines.media.pictures.fitting import Fitter
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.media.pyav import ratio
from pipelines.media.writing.encodings import Encoding
from pipelines.media.writing.muxing import rescale
from pipelines.media.writing.priority import priority_kept
from pipelines.source import frame_end

AV_FIELD_ORDERS = {"progressive": 1, "top-first": 2, "bottom-first": 3}


class CodedPicture(NamedTuple):
    pts: int
    dts: int
    duration: Fraction
    is_key: bool
    data: bytes


class VideoOutput:
    def __init__(self, file: OutputContainer, encoding: Encoding) -> None:
        self._file, self._format, self._pads = file, encoding.format, encoding.pads
        self._fit, self._stream = Fitter(encoding.format), _add_stream(file, encoding)
        self._marker: Filters | None = None
        self._held: Frame | None = None
        self._count, self._start = 0, Fraction(0)
        self._delay: int | None = None
        """By how much the coding times begin before the display times."""
        self._times: dict[int, int] | None = {} if encoding.codec == "libsvtav1" else None
        """SVT-AV1 misorders frames that are 2**31 ticks apart, so it is given their numbers."""
        self._numbers = count()
        self.end = Fraction(0)

    def encode(self, frame: Frame) -> list[CodedPicture]:
        """Holds each frame back until it is known not to be the last."""
        before, self._held, self.end = self._held, frame, frame_end(frame)
        self._count, self._start = self._count + 1, self._start if before else frame.time
        return self._coded(self._picture(before)) if before else []

    def drain(self) -> list[CodedPicture]:
        """An MP4 lasts until the packet that it stores last ends, counted in coding times."""
        last = self._held
        assert last
        picture, rate = self._picture(last), self._format.frame_rate
        is_uneven = last.duration or abs((self.end - self._start) * rate - self._count) >= 0.5
        if is_uneven:
            picture.pict_type = PictureType.I
        *others, final = self._coded(picture) + self._coded(None)
        if is_uneven:
            dts = max(final.dts, final.pts - (self._delay or 0))
            final = final._replace(dts=dts, duration=self.end - last.time)
        return [*others, final]

    def write(self, coded: CodedPicture) -> None:
        packet: av.Packet = av.Packet(len(coded.data))
        packet.update(coded.data)
        packet.pts, packet.dts, packet.is_keyframe = coded.pts, coded.dts, coded.is_key
        packet.time_base = self._format.time_base
        rescale(packet, self._stream)
        packet.duration = max(1, round(coded.duration / (ratio(packet.time_base) or 1)))
        self._file.mux(packet)

    def _coded(self, picture: av.VideoFrame | None) -> list[CodedPicture]:
        coded = []
        with priority_kept():  # A picture may come before the header, and open the encoder.
            packets = self._stream.encode(picture)
        for packet in packets:
            pts = packet.pts or 0
            # Two frames cannot be reordered, and for so few x265 leaves the coding times unset.
            dts = pts if self._count <= 2 or packet.dts is None else packet.dts
            if self._times is not None:
                pts = dts = self._times.pop(pts)
            self._delay = pts - dts if self._delay is None else self._delay
            usual = 1 / self._format.frame_rate
            coded.append(CodedPicture(pts, dts, usual, packet.is_keyframe, bytes(packet)))
        return coded

    def _picture(self, frame: Frame) -> av.VideoFrame:
        format = self._format
        if self._pads and frame.planes[0].shape != format.plane_shapes[0]:
            frame = padded(frame, format.width, format.height)
        picture = to_picture(self._fit(frame))
        picture.pts = frame.pts
        if self._times is not None:
            picture.pts = number = next(self._numbers)
            self._times[number] = frame.pts
        if format.field_order != "progressive":
            # Encoders go by each picture's own field order, which in PyAV only a filter can set.
            order = "tff" if format.field_order == "top-first" else "bff"
            self._marker = self._marker or Filters(picture, f"setfield={order}")
            picture = self._marker(picture)
        picture.time_base = format.time_base
        return picture


def _add_stream(file: OutputContainer, encoding: Encoding) -> av.VideoStream:
    format, colour = encoding.format, encoding.format.colour
    stream = file.add_stream(
        encoding.codec, format.frame_rate, encoding.options, time_base=format.time_base
    )
    assert isinstance(stream, av.VideoStream)
    encoder = stream.codec_context
    encoder.width, encoder.height = format.width, format.height
    encoder.pix_fmt, encoder.thread_type = encoding.pixels or pixel_format_of(format), "AUTO"
    encoder.sample_aspect_ratio = format.pixel_aspect
    encoder.field_order = AV_FIELD_ORDERS[format.field_order]
    encoder.color_range, encoder.colorspace = av_range(colour.full_range), colour.matrix
    encoder.color_primaries, encoder.color_trc = colour.primaries, colour.transfer
    if encoding.codec == "libx265":
        encoder.codec_tag = "hvc1"  # Apple's players open no other.
    if format.rotation or format.mirrored:
        stream.set_display_rotation(format.rotation, hflip=format.mirrored)
    return stream
