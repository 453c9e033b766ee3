"""Sound in step with the player: it starts where it is told, and then its clock leads."""

import threading
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager, ExitStack, suppress

import numpy as np

from pipelines.live.soundtrack import CHANNELS, RATE, Stretch
from pipelines.live.speaker import LATENCY, Fill, open_speaker
from pipelines.overlap import Prefetch

STRETCHES_AHEAD = 64
KEPT_SAMPLES = 2 * RATE
"""Of what has been played, since a picture that was late takes the sound back to itself."""
SIGHTINGS = 20
VOLUME_KEYS = {"9": -10, "0": 10}
SOUND_KEYS = (("9/0", "volume"), ("a", "mute"))


class Sound:
    def __init__(
        self, speaker: Callable[[Fill], AbstractContextManager[None]] = open_speaker
    ) -> None:
        self._volume, self._is_muted = 100, False
        self._speaker, self._device = speaker, ExitStack()
        self._lock = threading.Lock()
        self._source: Prefetch[Stretch] | None = None
        self._stretches: deque[Stretch] = deque()
        self._first = self._position = 0
        """In samples: where playing began, and where the device goes on."""
        self._origins: deque[float] = deque(maxlen=SIGHTINGS)
        self._is_playing = False

    def open(self) -> None:
        """Raises DeviceError if there is nothing to play on."""
        self._device.enter_context(self._speaker(self._fill))

    def close(self) -> None:
        self._device.close()
        if self._source:
            self._source.abandon(patience=0.5)

    def load(self, stretches: Generator[Stretch]) -> None:
        """Stop, and take these in place of all earlier ones."""
        with self._lock:
            if self._source:
                self._source.abandon()
            self._source, self._is_playing = Prefetch(stretches, STRETCHES_AHEAD), False
            self._stretches.clear()

    def play_from(self, seconds: float, delay: float = 0) -> None:
        """From a time of the stream, after `delay` seconds of silence."""
        with self._lock:
            self._first, self._position = round(seconds * RATE), round((seconds - delay) * RATE)
            self._origins.clear()
            self._sight(2 * LATENCY)  # A guess on the late side, until the device first asks.
            self._is_playing = True

    def stop(self) -> None:
        self._is_playing = False

    @property
    def origin(self) -> float | None:
        """When the stream's time zero was heard, by `time.perf_counter`. None while stopped."""
        with self._lock:
            # The device's thread can wake late, but never early.
            return min(self._origins) if self._is_playing else None

    def press(self, key: str) -> str:
        """Act on a key. Returns what to tell the user, or nothing for a key that is not ours."""
        if key == "a":
            self._is_muted = not self._is_muted
        elif key in VOLUME_KEYS:
            self._volume = min(max(self._volume + VOLUME_KEYS[key], 0), 100)
            self._is_muted = False
        else:
            return ""
        return "muted" if self._is_muted else f"volume {self._volume}%"

    def _sight(self, latency: float) -> None:
        self._origins.append(time.perf_counter() + latency - self._position / RATE)

    def _fill(self, count: int) -> np.ndarray:
        samples = np.zeros((count, CHANNELS), np.float32)
        with self._lock:
            if self._is_playing:
                self._sight(LATENCY)
                self._copy_into(samples)
                self._position += count
        gain = 0 if self._is_muted else (self._volume / 100) ** 2
        return (gain * samples).clip(-1, 1)

    def _copy_into(self, samples: np.ndarray) -> None:
        """Whatever has not been decoded in time stays silent."""
        start, end = self._position, self._position + len(samples)
        self._fetch_until(end)
        for stretch in self._stretches:
            low, high = max(stretch.start, start, self._first), min(stretch.end, end)
            if low < high:
                part = stretch.samples[low - stretch.start : high - stretch.start]
                samples[low - start : high - start] = part

    def _fetch_until(self, end: int) -> None:
        held = self._stretches
        with suppress(StopIteration):
            while self._source and not (held and held[-1].end >= end):
                if (stretch := self._source.take(0)) is None:
                    break
                held.append(stretch)
        while held and held[0].end < end - KEPT_SAMPLES:
            held.popleft()
