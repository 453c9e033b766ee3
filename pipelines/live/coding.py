"""How each frame was coded, as far as its packet tells without decoding."""

from contextlib import suppress
from typing import NamedTuple

from bitstream.errors import FormatError
from codec.hybrid.format.header import FrameHeader
from codec.open_chain.coder import OpenCoder
from codec.packet import Packet
from codec.registry import recorded_class


class Coding(NamedTuple):
    chain: str
    frame_type: str
    qp: int | None
    size: int


class CodingReader:
    """Takes the packets in coding order. A B frame is one that is coded after a later frame."""

    def __init__(self) -> None:
        self._latest_pts = 0

    def __call__(self, packet: Packet) -> Coding:
        frame_type = "I" if packet.key else "B" if packet.pts < self._latest_pts else "P"
        if frame_type != "B":
            self._latest_pts = packet.pts
        chain = ",".join(stage.name for stage in packet.header.stages)
        return Coding(chain, frame_type, _qp_of(packet), len(packet.data))


def _qp_of(packet: Packet) -> int | None:
    with suppress(FormatError):  # The decoder reports what is wrong with a packet.
        for stage in packet.header.stages:
            if stage.name == "hybrid":
                return FrameHeader.from_bytes(packet.data).qp
            if packet.data and issubclass(recorded_class(stage), OpenCoder):
                return packet.data[0]
    return None
