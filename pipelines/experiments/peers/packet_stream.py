"""A built-in peer's packets, which PyAV decodes whoever made them."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import av
from av.video.frame import PictureType

from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.experiments.contender import Account
from pipelines.experiments.peers.families import Family, Options
from pipelines.experiments.peers.samples import from_peer, peer_format
from pipelines.media.pictures.conversion import Importer

BAD_OPTION = re.compile(
    r"error parsing|invalid value|unknown option|not been used|error setting preset", re.I
)
"""How FFmpeg's encoders speak of a mistyped option. Most then go on without it."""


@dataclass(frozen=True)
class PeerSetup:
    family: Family
    options: Options
    threads: int
    low_delay: bool
    passes: int


class PacketStream:
    def __init__(self, setup: PeerSetup, source: VideoFormat, packets: Iterable[av.Packet]) -> None:
        self._setup, self._source, self._packets = setup, source, list(packets)
        for index, packet in enumerate(self._packets):  # So each picture tells its packet.
            packet.pts = packet.dts = index

    def play(self) -> None:
        deque(self._pictures(), maxlen=0)

    def frames(self) -> Iterator[Frame]:
        importer = Importer(peer_format(self._source, self._setup.family.least_depth))
        return from_peer((importer(picture, 0) for picture in self._pictures()), self._source)

    def account(self) -> Account:
        sizes = [packet.size for packet in self._packets]
        sizes[0] -= _banner_size(bytes(self._packets[0]))
        shown = [(each.pts or 0, PictureType(each.pict_type).name) for each in self._pictures()]
        return Account(sum(sizes), [sizes[at] for at, _ in shown], [kind for _, kind in shown], {})

    def _pictures(self) -> Iterator[av.VideoFrame]:
        decoder = av.CodecContext.create(self._setup.family.decoder, "r")
        assert isinstance(decoder, av.VideoCodecContext)
        decoder.thread_count, decoder.thread_type = self._setup.threads, "AUTO"
        for packet in (*self._packets, None):
            yield from decoder.decode(packet)


def _banner_size(first_packet: bytes) -> int:
    """x264 starts with some 700 bytes of text on its settings, which would tell on short clips."""
    return sum(len(unit) for unit in first_packet.split(b"\0\0\1") if b"x264 - core" in unit)
