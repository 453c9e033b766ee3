"""A clip coded by one of PyAV's encoders."""

import os
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from fractions import Fraction

import av
import av.logging

from bitstream.errors import LqvError, SettingError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.experiments.peers.packet_stream import BAD_OPTION, PacketStream, PeerSetup
from pipelines.experiments.peers.samples import for_peer, peer_format
from pipelines.experiments.peers.two_passes import given_statistics, statistics_of
from pipelines.media.pictures.conversion import to_picture
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.media.pyav import logging_at
from pipelines.media.writing.priority import priority_kept

_MPEG_RATE = Fraction(30)
"""MPEG's syntax holds only some frame rates, and at a fixed quantizer the rate changes nothing."""


def encode(setup: PeerSetup, frames: Sequence[Frame]) -> PacketStream:
    format, statistics = peer_format(frames[0].format), None

    def packets_from(encoder: av.VideoCodecContext) -> list[av.Packet]:
        packets = []
        for frame in for_peer(frames, format):
            picture = to_picture(frame)
            picture.pts = frame.pts
            packets += encoder.encode(picture)
        return packets + encoder.encode(None)

    if setup.passes == 2:
        packets_from(first := open_encoder(_in_pass(setup, 1), format))
        setup, statistics = _in_pass(setup, 2), statistics_of(first)
    packets = packets_from(open_encoder(setup, format, statistics))
    return PacketStream(setup, frames[0].format, packets)


def _in_pass(setup: PeerSetup, number: int) -> PeerSetup:
    flags = f"{setup.options.get('flags', '')}+pass{number}"
    return replace(setup, options=setup.options | {"flags": flags})


def check_options(setup: PeerSetup) -> None:
    """Refuse a mistyped option before any work is done. What else fails may suit a real clip."""
    try:
        open_encoder(setup, VideoFormat(128, 128))
    except SettingError:
        raise
    except LqvError:
        pass


def open_encoder(
    setup: PeerSetup, format: VideoFormat, statistics: str | None = None
) -> av.VideoCodecContext:
    os.environ.setdefault("SVT_LOG", "0")  # Or SVT-AV1 prints a banner at every start.
    name, pixels = setup.family.encoder, pixel_format_of(format)
    encoder = av.CodecContext.create(name, "w")
    assert isinstance(encoder, av.VideoCodecContext)
    if pixels not in (each.name for each in encoder.codec.video_formats or ()):
        raise LqvError(f"{name} cannot code {pixels}")
    rate = _MPEG_RATE if name.startswith("mpeg") else format.frame_rate
    encoder.width, encoder.height, encoder.pix_fmt = format.width, format.height, pixels
    encoder.framerate, encoder.time_base, encoder.thread_count = rate, 1 / rate, setup.threads
    # With a frame on each thread, x264 would hold one back for each thread but the first.
    holds_none = setup.low_delay or "zerolatency" in setup.options.get("tune", "")
    encoder.thread_type = "SLICE" if holds_none else "AUTO"
    encoder.options = dict(setup.options)
    refusal = None
    given = given_statistics(encoder, statistics) if statistics else nullcontext()
    with _warnings() as log, given, priority_kept():
        try:
            encoder.open()
        except av.FFmpegError as error:
            refusal = error.strerror
    said = [message.strip() for _, _, message in log]
    if complaint := next(filter(BAD_OPTION.search, said), None):
        raise SettingError(f"{name}: {complaint}")
    if refusal:
        size = f"{format.width}x{format.height} {pixels} at {float(rate):.4g} frames a second"
        raise LqvError(f"{name} refuses {size}: {said[0] if said else refusal}")
    if encoder.options:
        raise SettingError(f"{name} has no option {next(iter(encoder.options))!r}")
    return encoder


@contextmanager
def _warnings() -> Iterator[list[tuple[int, str, str]]]:
    with logging_at(av.logging.WARNING), av.logging.Capture() as log, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".* did not use these options")  # We say so.
        yield log
