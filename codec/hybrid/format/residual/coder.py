"""The state that the entropy coding of levels needs."""

from codec.bits.range_coder import RangeCoder
from codec.dsp.blocks import BLOCK_ROOM, Samples
from codec.kernels import Int8, Int16, Span, Struct, zeros


class LevelCoder(Struct):
    coder: RangeCoder
    low_bits: Span[Int8]
    """The Rice parameter of each model of magnitudes, by the model's first context."""
    nearby: Samples = zeros(BLOCK_ROOM)
    """For each coefficient, the weighted sum of the levels in its template: see `magnitudes`."""
    state: int
    """What one group hands on to the next, if the quantizer has a state."""


class Group(LevelCoder):
    """Sixteen coefficients, as a user's quantizer sees them: from low frequencies to high."""

    coefficients: Span[float] = zeros(16)
    """In steps. Only the encoder has them."""
    levels: Span[Int16] = zeros(16)
    """In half steps."""
    scratch: Span[float] = zeros(256)

    start: int
    """The offset of the group's first coefficient in its unit."""
    unit_class: int
    price: float
    """The cost of a squared error of one step, in 256ths of a bit."""
    told: Span[Int16] = zeros(16)
    """What each level has added to `nearby`, so that it can be taken out again."""
    idle: RangeCoder
    """An estimator to run syntax on where its cost does not matter."""
