"""Moving the frames of a stream to their place after another's."""

from dataclasses import dataclass, replace
from fractions import Fraction

from codec.packet import Packet, StreamHeader
from pipelines.tracks import Track


@dataclass(frozen=True)
class Splice:
    time_base: Fraction
    """Of the whole."""
    shift: Fraction
    """Seconds by which the stream is later there."""
    frames: int = 0
    """How many come before it."""
    sound: tuple[Track, ...] = ()
    """The tracks of the whole, for a reader that begins in this stream."""

    def pts(self, pts: int, header: StreamHeader) -> int:
        return round((pts * header.format.time_base + self.shift) / self.time_base)

    def header(self, header: StreamHeader) -> StreamHeader:
        if header.format.time_base == self.time_base:
            return header
        return replace(header, format=replace(header.format, time_base=self.time_base))

    def packet(self, packet: Packet) -> Packet:
        pts = self.pts(packet.pts, packet.header)
        return replace(packet, pts=pts, header=self.header(packet.header))
