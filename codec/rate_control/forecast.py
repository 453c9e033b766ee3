"""What frames are expected to take at each QP, and how such estimates are corrected."""

from bisect import bisect_left
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import exp, log2

import numpy as np

from bitstream.chunks import checksum_bytes
from bitstream.fields import unsigned
from codec.frame import Frame
from codec.steering import HIGHEST_QP

QP_PER_HALVING = 6
"""Roughly the rise in QP that halves a frame's bits."""
SURPRISE = 3.0
"""Predicted frames that take this many times what was expected may be no guide to the next."""
SYNC_BYTES = 40
"""About what the container adds for a key frame: the header and an entry in the index."""
LADDER = np.linspace(0, HIGHEST_QP, 7)
"""The base QPs at which bits are estimated."""
FORECAST = np.dtype(
    [("time", "f8"), ("end", "f8"), ("key", "?"), ("lone", "?"), ("bits", "f4", len(LADDER))]
)
"""One frame: the seconds at which it is shown and ends; whether it is a key frame; whether the next
is likely to be small even if it is large; and its bits in a file at each rung of the ladder."""
Forecast = np.ndarray
"""FORECAST records, in display order."""


def qp_for(bits: float, wanted: float) -> float:
    """By how much QP must rise to turn `bits` into `wanted`."""
    return QP_PER_HALVING * log2(max(bits, 1) / max(wanted, 1))


def file_bits(size: int, key: bool) -> int:
    """What a packet of `size` bytes takes in a file."""
    return 8 * (1 + len(unsigned(size)) + size + checksum_bytes(size) + SYNC_BYTES * key)


def forecast_of(frame: Frame, key: bool, bits: np.ndarray, lone: bool = False) -> Forecast:
    """For one frame, from its packet's bits at each rung."""
    end = frame.time + (frame.duration or 1 / frame.format.frame_rate)
    return np.array(
        [(float(frame.time), float(end), key, key or lone, bits + file_bits(0, key))], FORECAST
    )


def by_kind(forecast: Forecast) -> np.ndarray:
    """Bits by frame, kind and rung. The kinds are 0 for predicted frames and 1 for key frames."""
    is_of_kind = forecast["key"][:, None] == np.array([False, True])
    return np.asarray(is_of_kind[:, :, None] * forecast["bits"][:, None, :], float)


def at_qp(bits: np.ndarray, qp: float | np.ndarray) -> np.ndarray:
    """Between the rungs, bits fall exponentially."""
    return np.asarray(np.exp(np.interp(qp, LADDER, np.log(bits + 1e-9))))


class Outlook:
    """The frames still to be coded, summed by the second so that hours of them are quick."""

    def __init__(self, frames: Forecast) -> None:
        self.frames = frames
        starts = np.flatnonzero(np.diff(np.floor(frames["time"]), prepend=-np.inf))
        self.seconds = np.floor(frames["time"][starts])
        self.bits = np.add.reduceat(by_kind(frames), starts) if len(frames) else by_kind(frames)
        """By second, kind and rung."""

    def spans(self, unusable: float = 0) -> np.ndarray:
        """The part of each second that is still to come, less `unusable` seconds at the end."""
        if not len(self.frames):
            return np.zeros((0, 1))
        start, end = self.frames["time"][0], self.frames["end"][-1] - unusable
        spans = np.minimum(self.seconds + 1, end) - np.maximum(self.seconds, start)
        return np.asarray(spans.clip(0.1)[:, None])

    def bits_until(self, time: float) -> np.ndarray:
        """By kind and rung."""
        count = bisect_left(self.frames["time"], time)
        return np.asarray(by_kind(self.frames[:count]).sum(0))

    def take(self, count: int) -> Forecast:
        taken, self.frames = self.frames[:count], self.frames[count:]
        places = np.searchsorted(self.seconds, np.floor(taken["time"]))
        np.subtract.at(self.bits, places, by_kind(taken))
        now = np.floor(self.frames["time"][0]) if len(self.frames) else np.inf
        first = np.searchsorted(self.seconds, now)
        self.seconds, self.bits = self.seconds[first:], np.maximum(self.bits[first:], 0)
        return taken


@dataclass(frozen=True, eq=False)
class Correction:
    """By what factor each kind of frame has exceeded its estimate: overall, and of late."""

    memory: float
    """Seconds in which a frame's weight among the recent ones falls to 1/e."""
    doubt: float
    """Bits of evidence at which a factor is half believed."""
    overall: np.ndarray = field(default_factory=lambda: np.zeros((2, 2)))
    """Estimated and real bits, by kind."""
    recent: np.ndarray = field(default_factory=lambda: np.zeros((2, 2)))
    refining: np.ndarray = field(default_factory=lambda: np.zeros(2))
    """Fading sums: the bits that improved a still picture as the QP fell, and that fall."""
    was_surprised: bool = False

    def after(
        self, estimated: np.ndarray, real: np.ndarray, seconds: float, fall: float
    ) -> "Correction":
        """With frames that last for `seconds` and lowered the QP by `fall`. Bits are by kind."""
        kept, expected = exp(-seconds / self.memory), self.factors[1][0] * estimated[0]
        is_surprise = bool(real[0] > SURPRISE * expected and not real[1])
        # A scene cut, unlike a harder scene, surprises only once.
        is_passing = is_surprise and (fall > 0 or not self.was_surprised)
        excess = (real[0] - expected) * is_passing
        more = np.array([estimated, real - [excess, 0]])
        return replace(
            self,
            overall=self.overall + more,
            recent=self.recent * kept + more,
            refining=self.refining * kept + [excess * (fall > 0), fall],
            was_surprised=is_surprise,
        )

    def bits_per_fall(self) -> float:
        """What it costs beyond the estimates to lower the QP by one."""
        return float(self.refining[0] / (self.refining[1] + 0.1))

    @cached_property
    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """For frames that are far off and for the next ones, by kind."""
        pooled = self._factor(self.overall.sum(1, keepdims=True), np.ones(1))
        overall = self._factor(self.overall, pooled)
        return overall, self._factor(self.recent, overall)

    def _factor(self, sums: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """The ratio of real to estimated bits, drawn towards `otherwise` where they are few."""
        (estimated, real), weight = sums + 1e-9, sums.max(0)
        trust = weight / (weight + self.doubt)
        return np.asarray((real / estimated) ** trust * otherwise ** (1 - trust))
