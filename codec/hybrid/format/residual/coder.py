"""What levels are spelt with."""

from codec.bits.range_coder import RangeCoder
from codec.dsp.blocks import BLOCK_ROOM, Samples
from codec.kernels import Int8, Int16, Span, Struct, zeros


class LevelCoder(Struct):
    coder: RangeCoder
    low_bits: Span[Int8]
    """Of each model of magnitudes."""
    nearby: Samples = zeros(BLOCK_ROOM)
    """For each coefficient, the weighted magnitudes of its neighbours coded so far."""


class Group(LevelCoder):
    """Sixteen coefficients, as a user's quantizer sees them: from low frequencies to high."""

    coefficients: Span[float] = zeros(16)
    """In steps. Only the encoder has them."""
    levels: Span[Int16] = zeros(16)
    """In half steps."""
    scratch: Span[float] = zeros(256)

    start: int
    unit_class: int
    price: float
    told: Span[Int16] = zeros(16)
    """The sizes that the neighbours have been told of."""
    idle: RangeCoder
    """An estimator to run syntax on where its cost does not matter."""
