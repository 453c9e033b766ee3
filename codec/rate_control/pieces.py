"""What a coder is told of the whole video when it codes all of it, or one piece."""

from collections.abc import Callable, Iterable
from fractions import Fraction
from typing import NamedTuple

from codec.frame import Frame
from codec.rate_control.forecast import Forecast
from codec.stream import Stream, again

TOLERANCE = 0.022
"""The share by which a file may miss its rate. 3% is promised, and the container is estimated."""
LOST_AT_A_JOIN = 0.6
"""About how many seconds of a cap a piece must leave to the next piece's first frames."""


class Share(NamedTuple):
    """The bits that some frames are to take, and a first pass over those frames."""

    forecast: Forecast
    bits: float
    bitrate: float
    """That of the whole video."""
    tolerance: float = TOLERANCE
    warns: bool = True
    """Whether a miss gets a notice. That of one piece would say little about the file."""

    @classmethod
    def at_rate(cls, forecast: Forecast, bitrate: float) -> "Share | None":
        if not len(forecast):
            return None
        return cls(forecast, bitrate * float(forecast["end"][-1] - forecast["time"][0]), bitrate)


class Piece(NamedTuple):
    """A run of frames that is coded on its own, and will be joined to others."""

    share: Share | None = None
    follows: bool = False
    """Whether another piece comes before it."""
    next_start: Fraction | None = None
    """The time of the next piece's first frame, in seconds."""


WHOLE = Piece()


class FramesOfPiece(Stream[Frame]):
    """What a coder is given in place of plain frames, if they are a piece."""

    def __init__(self, frames: Iterable[Frame], piece: Piece) -> None:
        super().__init__(frames)
        self.piece = piece


def piece_of(
    frames: Iterable[Frame],
    bitrate: float | None,
    first_pass: Callable[[Iterable[Frame]], Forecast],
) -> Piece:
    """If it lacks a share of the rate, and the frames can be read twice, a first pass gives one."""
    piece = frames.piece if isinstance(frames, FramesOfPiece) else WHOLE
    if bitrate and not piece.share and (second_reading := again(frames)):
        return piece._replace(share=Share.at_rate(first_pass(second_reading), bitrate))
    return piece
