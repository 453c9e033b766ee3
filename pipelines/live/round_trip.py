"""One frame at a time through the encoder, the container's bytes and the decoder."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple, Protocol, cast

import codec
from bitstream.errors import SettingError
from codec.frame import Frame
from codec.packet import Packet
from codec.stage import Chain
from pipelines.live.switchboard import qp_between
from pipelines.lqv.reader import read_packets
from pipelines.lqv.writer import LqvWriter

HOLDS_BACK = "this chain holds frames back, so it cannot run live"


class Trip(NamedTuple):
    packet: Packet
    size: int
    """In bytes of the stream, framing and any header included."""
    decoded: Frame


class Route(Protocol):
    """Where live frames go."""

    def send(self, frame: Frame, chain: Chain) -> Trip: ...

    def finish(self) -> None: ...


class LiveEncoder:
    """A packet for each frame at once. A change of chain starts a key frame, unless only of QP."""

    def __init__(self) -> None:
        self._chain: Chain | None = None
        self._waiting: list[Frame] = []

    def code(self, frame: Frame, chain: Chain) -> Packet:
        if chain is not self._chain:
            qp = qp_between(self._chain, chain) if self._chain else None
            if qp is None:
                self._packets = chain(self._frames())
            else:
                frame = frame.steered(qp=qp)
            self._chain = chain
        self._waiting.append(frame)
        return next(self._packets)

    def _frames(self) -> Iterator[Frame]:
        while self._waiting:
            yield self._waiting.pop()
        raise SettingError(HOLDS_BACK)


class RoundTrip:
    """One .lqv stream, which is decoded as it is written."""

    def __init__(self, inspect: bool, recording: BinaryIO | None = None) -> None:
        wire = cast(BinaryIO, _Wire(recording))
        self._writer = LqvWriter(wire)
        # With more threads, a decoder would wait for later frames to work on.
        self._decoded = codec.decode(read_packets(wire, strict=True), 1, inspect)
        self._encoder = LiveEncoder()

    def send(self, frame: Frame, chain: Chain) -> Trip:
        packet, size_before = self._encoder.code(frame, chain), self._writer.size
        self._writer.write(packet)
        return Trip(packet, self._writer.size - size_before, next(self._decoded))

    def finish(self) -> None:
        if self._writer.size:
            self._writer.finish()


class _Wire:
    """A file that gives back what was written to it, and copies it to the recording."""

    def __init__(self, recording: BinaryIO | None) -> None:
        self._recording = recording
        self._unread = bytearray()

    def write(self, data: bytes) -> None:
        self._unread += data
        if self._recording:
            self._recording.write(data)

    def flush(self) -> None:
        if self._recording:
            self._recording.flush()

    def read(self, count: int) -> bytes:
        if not self._unread:
            raise SettingError(HOLDS_BACK)
        data = bytes(self._unread[:count])
        del self._unread[:count]
        return data

    def seekable(self) -> bool:
        return False
