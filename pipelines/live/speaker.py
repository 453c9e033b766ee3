"""The default sound device, through miniaudio."""

import ctypes
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress

import numpy as np

from pipelines.live.soundtrack import CHANNELS, RATE
from pipelines.media.devices.opencv import DeviceError

Fill = Callable[[int], np.ndarray]
"""Gives so many samples. It is called on the device's thread."""
PERIOD_MS, PERIODS = 25, 3
LATENCY = PERIOD_MS * (PERIODS - 1) / 1000
"""Seconds from when samples are asked for until they are heard. The others play in between."""
_IGNORE = ctypes.CFUNCTYPE(None)(lambda: None)


@contextmanager
def open_speaker(fill: Fill, backends: tuple[str, ...] = ()) -> Iterator[None]:
    """`backends` are miniaudio's names. By default all are tried but the one that plays nothing."""
    try:
        import miniaudio
    except ImportError as error:
        raise DeviceError("miniaudio is missing; run: pip install miniaudio") from error
    _hush_alsa()
    names = backends or [each.name for each in miniaudio.Backend if each.name != "NULL"]
    try:
        device = miniaudio.PlaybackDevice(
            miniaudio.SampleFormat.FLOAT32,
            CHANNELS,
            RATE,
            PERIOD_MS,
            callback_periods=PERIODS,
            backends=[miniaudio.Backend[name] for name in names],
            app_name="lqv",
        )
        next(answers := _answers(fill))
        device.start(answers)
    except miniaudio.MiniaudioError as error:
        raise DeviceError("no sound device can be opened") from error
    with device:
        yield


def _hush_alsa() -> None:
    """Without a sound card it would print dozens of lines before our one."""
    with suppress(OSError):
        ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(_IGNORE)


def _answers(fill: Fill) -> Generator[bytes, int]:
    count = yield b""
    while True:
        count = yield fill(count).tobytes()
