"""Playing samples on the default sound device."""

from collections.abc import Callable, Generator
from contextlib import AbstractContextManager

import numpy as np

from pipelines.live.soundtrack import CHANNELS
from pipelines.media.devices.sound_device import PERIOD_MS, sound_device

Fill = Callable[[int], np.ndarray]
"""Gives so many samples. It is called on the device's thread."""
PERIODS = 3
LATENCY = PERIOD_MS * (PERIODS - 1) / 1000
"""Seconds from when samples are asked for until they are heard. The others play in between."""


def open_speaker(fill: Fill, backends: tuple[str, ...] = ()) -> AbstractContextManager[None]:
    return sound_device("sound device", _answers(fill), CHANNELS, PERIODS, backends)


def _answers(fill: Fill) -> Generator[bytes, int]:
    count = yield b""
    while True:
        count = yield fill(count).tobytes()
