"""What frames are expected to take at each QP, and how such estimates are corrected."""

from math import exp, log2
from typing import NamedTuple

import numpy as np

from bitstream.chunks import checksum_bytes
from bitstream.fields import unsigned
from codec.frame import Frame
from codec.steering import HIGHEST_QP

QP_PER_HALVING = 6
"""Roughly the rise in QP that halves a frame's bits."""
SYNC_BYTES = 45
"""About what the container puts in front of a key frame."""
LADDER = np.linspace(0, HIGHEST_QP, 7)
"""The base QPs at which bits are estimated."""
FORECAST = np.dtype([("time", "f8"), ("end", "f8"), ("key", "?"), ("bits", "f4", len(LADDER))])
"""One frame: the seconds at which it is shown and ends, and its bits in a file at each rung."""
Forecast = np.ndarray
"""FORECAST records, in display order."""


def qp_for(bits: float, wanted: float) -> float:
    """By how much QP must rise to turn `bits` into `wanted`."""
    return QP_PER_HALVING * log2(max(bits, 1) / max(wanted, 1))


def file_bits(size: int, key: bool) -> int:
    """What a packet of `size` bytes takes in a file."""
    return 8 * (1 + len(unsigned(size)) + size + checksum_bytes(size) + SYNC_BYTES * key)


def forecast_of(frame: Frame, key: bool, bits: np.ndarray) -> Forecast:
    """For one frame, from its packet's bits at each rung."""
    end = frame.time + (frame.duration or 1 / frame.format.frame_rate)
    return np.array([(float(frame.time), float(end), key, bits + file_bits(0, key))], FORECAST)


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

    def take(self, count: int) -> Forecast:
        taken, self.frames = self.frames[:count], self.frames[count:]
        places = np.searchsorted(self.seconds, np.floor(taken["time"]))
        np.subtract.at(self.bits, places, by_kind(taken))
        now = np.floor(self.frames["time"][0]) if len(self.frames) else np.inf
        first = np.searchsorted(self.seconds, now)
        self.seconds, self.bits = self.seconds[first:], np.maximum(self.bits[first:], 0)
        return taken


class Correction(NamedTuple):
    """By what factor each kind of frame has exceeded its estimate: overall, and of late."""

    memory: float
    """Seconds in which a frame's weight among the recent ones falls to 1/e."""
    doubt: float
    """Bits of evidence at which a factor is half believed."""
    overall: np.ndarray = np.zeros((2, 2))
    """Estimated and real bits, by kind."""
    recent: np.ndarray = np.zeros((2, 2))

    def after(self, estimated: np.ndarray, real: np.ndarray, seconds: float) -> "Correction":
        """With more frames, which last for `seconds`. Their bits are summed by kind."""
        more = np.array([estimated, real])
        recent = self.recent * exp(-seconds / self.memory) + more
        return self._replace(overall=self.overall + more, recent=recent)

    def factors(self) -> tuple[np.ndarray, np.ndarray]:
        """For frames that are far off and for the next ones, by kind."""
        pooled = self._factor(self.overall.sum(1, keepdims=True), np.ones(1))
        overall = self._factor(self.overall, pooled)
        return overall, self._factor(self.recent, overall)

    def _factor(self, sums: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        (estimated, real), weight = sums + 1e-9, sums.max(0)
        trust = weight / (weight + self.doubt)
        return np.asarray((real / estimated) ** trust * otherwise ** (1 - trust))
