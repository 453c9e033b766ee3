"""The default loudspeaker and microphone, through miniaudio.

FFmpeg's own devices have no default on Windows, and in PyAV's wheels none for PulseAudio.
"""

import ctypes
from collections.abc import Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any, Literal

from pipelines.media.devices.opencv import DeviceError

RATE = 48000
PERIOD_MS = 25
_IGNORE = ctypes.CFUNCTYPE(None)(lambda: None)


@contextmanager
def sound_device(
    kind: Literal["sound device", "microphone"],
    exchange: Generator[Any, Any],
    channels: int,
    periods: int,
    backends: tuple[str, ...] = (),
) -> Iterator[None]:
    """The device's thread drives `exchange`, whose samples are float32.

    `backends` are miniaudio's names. By default all are tried but the one that has no device.
    """
    try:
        import miniaudio
    except ImportError as error:
        raise DeviceError("miniaudio is missing; run: pip install miniaudio") from error
    _hush_alsa()
    names = backends or [each.name for each in miniaudio.Backend if each.name != "NULL"]
    try:
        device = (miniaudio.CaptureDevice if kind == "microphone" else miniaudio.PlaybackDevice)(
            miniaudio.SampleFormat.FLOAT32,
            channels,
            RATE,
            PERIOD_MS,
            callback_periods=periods,
            backends=[miniaudio.Backend[name] for name in names],
            app_name="lqv",
        )
        next(exchange)
        device.start(exchange)
    except miniaudio.MiniaudioError as error:
        raise DeviceError(f"no {kind} can be opened") from error
    with device:
        yield


def _hush_alsa() -> None:
    """Without a sound card it would print dozens of lines before our one."""
    with suppress(OSError):
        ctypes.CDLL("libasound.so.2").snd_lib_error_set_handler(_IGNORE)
