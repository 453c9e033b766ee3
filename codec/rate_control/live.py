"""What live rate control has in place of a first pass, and low delay's limit on each second."""

from collections import deque
from math import exp, inf

import numpy as np

from codec.rate_control.forecast import LADDER, Forecast

KEY_WEIGHT = 12
"""A first guess at how many predicted frames take as many bits as a key frame."""
REGULAR_KEYS = 2.0
"""Key frames that are at most so many seconds apart are expected to go on coming."""
WINDOW_LIMIT = 1.36
"""With low delay, the most bits in any second, in seconds of the rate. The promise is 1.5, and the
rest is for a frame that is too large even at the highest QP."""
RESERVE = 0.5
"""The share of the rate that a large frame must leave to the frames after it."""


class Flow:
    """Takes the frames to come to be like the recent ones."""

    def __init__(self, memory: float) -> None:
        self.memory = memory
        """Seconds in which a frame's weight falls to 1/e."""
        self.bits, self.seconds = np.zeros(len(LADDER)), 0.0
        """Fading sums over the predicted frames, and over the time of all."""
        self.key_bits, self.key_time, self.key_interval = np.zeros(len(LADDER)), -inf, inf
        self.now = -inf
        self.last_bits = self.least_per_second = np.zeros(len(LADDER))

    def add(self, frames: Forecast) -> None:
        for time, end, key, lone, bits in frames.tolist():
            is_first, kept = self.now == -inf, exp((self.now - time) / self.memory)
            self.seconds = self.seconds * kept + (end - time if is_first else time - self.now)
            self.bits, self.now = self.bits * kept, time
            if key:
                self.key_bits, self.key_interval = bits, time - self.key_time
                self.key_time = time
            if is_first or not key:
                self.bits = self.bits + bits / (KEY_WEIGHT if key else 1)
            # The mean lags when a still scene starts to move. On a screen one large frame may be
            # a new page that stays, but two in a row are likely to go on.
            lasting = (
                np.maximum(np.minimum(bits, self.last_bits), bits / KEY_WEIGHT) if lone else bits
            )
            self.least_per_second, self.last_bits = lasting / (end - time), bits
        if len(frames) > 1:  # Within a pyramid, sizes differ by design.
            self.least_per_second = np.zeros(len(LADDER))

    def per_second(self) -> np.ndarray:
        """Bits by kind and rung."""
        interval = max(self.key_interval, self.now - self.key_time)
        keys = self.key_bits / interval if interval <= REGULAR_KEYS else 0 * self.key_bits
        mean = self.bits / self.seconds
        least = self.least_per_second * (interval > REGULAR_KEYS)
        return np.array([np.where(least > 3 * mean, least, mean), keys])


class Window:
    """The frames of the last second. Their sizes are in seconds of the rate, which may change."""

    def __init__(self) -> None:
        self.frames: deque[tuple[float, float]] = deque()

    def add(self, time: float, size: float) -> None:
        self.frames.append((time, size))
        while self.frames[0][0] < time - 1:
            self.frames.popleft()

    def held(self) -> float:
        return sum(size for _, size in self.frames)

    def room(self, now: float) -> float:
        """The largest size of a frame at `now`."""
        room, held = WINDOW_LIMIT - RESERVE, 0.0
        # Each second that holds the frame starts with it or with one of those before it.
        for time, size in reversed(self.frames):
            if time >= now - 1:
                held += size
                room = min(room, WINDOW_LIMIT - RESERVE * (time + 1 - now) - held)
        return room
