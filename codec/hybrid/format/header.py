"""The two bytes that start a frame. Tools add their own fields after them, in `frame_syntax`."""

from typing import Any, NamedTuple

from bitstream.errors import DamageError
from codec.kernels import dual

HEADER_SIZE = 2
FIELD_BITS = {"qp": 6, "layer": 3, "order_change": 7}
"""From the highest bit down."""
DISPOSABLE = 7
"""The layer of frames that nothing refers to."""
TOO_SHORT = "a frame is too short to have a header"


class FrameHeader(NamedTuple):
    qp: int
    layer: int
    """The temporal layer: its depth in its pyramid. Lower layers are kept for longer."""
    order_change: int
    """Its order (POC) less that of its last forerunner, from -64 to 63; 0 for a key frame."""

    def to_bytes(self) -> bytes:
        return (self.qp << 10 | self.layer << 7 | self.order_change & 127).to_bytes(HEADER_SIZE)

    @staticmethod
    def from_bytes(data: bytes) -> "FrameHeader":
        if len(data) < HEADER_SIZE:
            raise DamageError(TOO_SHORT)
        return read_header(data)

    @property
    def is_key(self) -> bool:
        return starts_afresh(self)


@dual
def read_header(data: Any) -> FrameHeader:
    bits = data[0] << 8 | data[1]
    return FrameHeader(bits >> 10, bits >> 7 & 7, ((bits & 127) ^ 64) - 64)


@dual
def starts_afresh(header: FrameHeader) -> bool:
    return header.order_change == 0
