"""How hard both ends work. Each key frame says so in its first four bytes."""

from typing import NamedTuple, Self

from bitstream.errors import DamageError
from bitstream.fields import FieldReader
from codec.video_format import VideoFormat

MOST_STRIPES = 16
LEAST_ROWS = 64
"""A picture has at most one stripe for so many rows."""


class Effort(NamedTuple):
    features: int
    """How many features the predictor has, counting its target."""
    fitting_period: int
    """The predictor learns from one run in so many."""
    sweeps: int
    """Gauss-Seidel iterations each time that it does."""
    stripes: int

    @property
    def has_memory(self) -> bool:
        """Whether a running mean of the older frames is a second reference."""
        return self.features > 16

    @classmethod
    def read(cls, reader: FieldReader, format: VideoFormat) -> Self:
        effort = cls(*reader.take(4))
        if not (
            effort.features in (16, 32, 48, 64)
            and 1 <= effort.fitting_period <= 16
            and 1 <= effort.sweeps <= 4
            and 1 <= effort.stripes <= most_stripes(format)
        ):
            raise DamageError("a lossless key frame's settings are out of range")
        return effort


def most_stripes(format: VideoFormat) -> int:
    return min(MOST_STRIPES, -(-format.height // LEAST_ROWS))
