"""What the preview and the player measure while they run."""

import math
import threading
import time
from collections import Counter, deque
from statistics import fmean
from typing import NamedTuple

from codec.frame import Frame
from pipelines.live.scene import GRAPH_FRAMES, Bar

RECENT_FRAMES = 30


class _Sent(NamedTuple):
    seconds: float
    size: int
    key: bool


class RateMeter:
    """The bit rate of the last frames, by the stream's own time."""

    def __init__(self) -> None:
        self._sent: deque[_Sent] = deque(maxlen=GRAPH_FRAMES)
        self._usual_length = 1.0

    def add(self, frame: Frame, size: int, key: bool) -> None:
        if self._sent and float(frame.time) <= self._sent[-1].seconds:
            self._sent.clear()
        self._sent.append(_Sent(float(frame.time), size, key))
        self._usual_length = float(1 / frame.format.frame_rate)

    def kilobits_per_second(self) -> float:
        recent = list(self._sent)[-RECENT_FRAMES:]
        return fmean(sent.size for sent in recent) * self._scale(recent)

    def graph(self) -> tuple[Bar, ...]:
        scale = self._scale(list(self._sent))
        return tuple(Bar(sent.size * scale, sent.key) for sent in self._sent)

    def _scale(self, run: list[_Sent]) -> float:
        """From the bytes of one frame to kb/s."""
        return 8 / 1000 * len(run) / (run[-1].seconds - run[0].seconds + self._usual_length)


class DelayMeter:
    """When frames reached the screen, and how long after their capture. Safe across threads."""

    def __init__(self) -> None:
        self.count = 0
        self._lock = threading.Lock()
        self._recent: deque[tuple[float, float]] = deque(maxlen=RECENT_FRAMES)
        self._tenths_of_ms: Counter[int] = Counter()
        self._intervals = 0
        self._running_time = 0.0

    def add(self, captured: float) -> None:
        now = time.perf_counter()
        with self._lock:
            if self._recent:
                self._intervals += 1
                self._running_time += now - self._recent[-1][0]
            self.count += 1
            self._recent.append((now, now - captured))
            self._tenths_of_ms[round(10_000 * (now - captured))] += 1

    def resume(self) -> None:
        """The time since the last frame was a pause, which is no part of the frame rate."""
        with self._lock:
            self._recent.clear()

    def recent(self) -> tuple[float, float]:
        """Frames per second, and the mean delay in milliseconds."""
        with self._lock:
            if not self._recent:
                return 0.0, 0.0
            span = self._recent[-1][0] - self._recent[0][0]
            delay = 1000 * fmean(delay for _, delay in self._recent)
            return ((len(self._recent) - 1) / span if span else 0.0), delay

    def fps(self) -> float:
        return self._intervals / self._running_time if self._running_time else 0.0

    def percentile(self, percent: float) -> float | None:
        """The least delay, in milliseconds, that `percent` of the frames kept to."""
        needed = math.ceil(percent * self.count / 100)
        for tenths, frames in sorted(self._tenths_of_ms.items()):
            needed -= frames
            if needed <= 0:
                return tenths / 10
        return None
