"""The two bytes that start a frame. Tools add their own fields after them, in `frame_syntax`."""

from typing import NamedTuple, Self

from bitstream.errors import DamageError

HEADER_SIZE = 2
DISPOSABLE = 7
"""The layer of frames that nothing refers to."""


class FrameHeader(NamedTuple):
    qp: int
    layer: int
    """Of its pyramid (the temporal layer). Lower layers are kept for longer."""
    order_change: int
    """Its place in display order less that of the frame coded before it; 0 for a key frame."""

    def to_bytes(self) -> bytes:
        return (self.qp << 10 | self.layer << 7 | self.order_change & 127).to_bytes(HEADER_SIZE)

    @classmethod
    def from_bytes(cls, data: bytes) -> Self:
        if len(data) < HEADER_SIZE:
            raise DamageError("a frame is too short to have a header")
        bits = int.from_bytes(data[:HEADER_SIZE])
        return cls(bits >> 10, bits >> 7 & 7, ((bits & 127) ^ 64) - 64)

    @property
    def is_key(self) -> bool:
        return self.order_change == 0

    @property
    def prior(self) -> int:
        """Which starting values the contexts have in the first frame of its kind."""
        kind = 0 if self.is_key else 1 if self.layer < 2 else 2 if self.layer < 4 else 3
        return 3 * kind + (self.qp >= 24) + (self.qp >= 32)
