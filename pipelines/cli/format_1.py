"""Keeps an encode within format 1."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from bitstream.errors import SettingError
from codec.packet import Packet
from codec.stage import Chain
from codec.video_format import VideoFormat
from pipelines.extras import Extras
from pipelines.notices import notices


def check_chain(chain: Chain) -> None:
    """The hybrid checks its own options."""
    if chain.coder.name == "lossless":
        raise SettingError("format 1 has no lossless coder")


def check_sampling(format: VideoFormat) -> None:
    """A reader converts what is not kept, unless --pixel-format asks for it."""
    if format.within("basic") is not format:
        raise SettingError(f"format 1 has no {format.sampling}: give another --pixel-format")


def without_extras(packets: Iterable[Packet], extras: Extras) -> Iterator[Packet]:
    """Leaves out what lqv 1.0 would skip unnoticed, and says so. The writer must get no extras."""
    if kinds := extras.kinds():
        notices.warning("format 1 cannot hold %s", " or ".join(kinds))
    last = None
    for packet in packets:
        extras.subtitles.discard()
        if last is None or packet.pts > last.pts:
            last = packet
        yield replace(packet, duration=None)
    if last and last.duration is not None:
        notices.warning("format 1 cannot hold the last frame's own duration")
