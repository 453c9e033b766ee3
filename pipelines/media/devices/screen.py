"""Frames from a screen, through FFmpeg's device for each system."""

import os
import sys
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction

from bitstream.errors import FormatError, SettingError
from codec.frame import Frame
from pipelines.excerpt import moved_to_zero
from pipelines.media.devices.camera import DEFAULT_RATE
from pipelines.media.devices.opencv import DeviceError
from pipelines.media.edits import Edits
from pipelines.media.reading.ffmpeg_input import Request, read_with_ffmpeg
from pipelines.notices import notices
from pipelines.source import Reading


def every_screen_frame(index: int, edits: Edits, reading: Reading) -> Generator[Frame]:
    """Frames stamped with the time of their capture, in the size, rate and format of `edits`."""
    device, name, options, advice = _device(index, sys.platform)
    # FFmpeg would hold back seconds of frames to guess the rate that we give it.
    options |= {"framerate": str(edits.fps or Fraction(DEFAULT_RATE)), "probesize": "32"}
    request = Request(edits.size, edits.pixel_format, container=device, options=options)
    with closing(read_with_ffmpeg([name], request, reading)) as frames:
        try:
            next(frames, None)  # It has waited while the converter was set up.
        except FormatError as error:
            raise DeviceError(f"screen {index} cannot be recorded; {advice}") from error
        yield from moved_to_zero(frames, [])


def _device(index: int, platform: str) -> tuple[str, str, dict[str, str], str]:
    """FFmpeg's device, its name for the screen, its options, and what to check if it fails."""
    if platform == "darwin":
        options = {"capture_cursor": "1", "pixel_format": "bgr0"}
        advice = "check its number, and that the privacy settings let this terminal record screens"
        return "avfoundation", f"Capture screen {index}:none", options, advice
    if platform == "win32":
        if index:
            raise SettingError("on Windows there is only screen:0, which spans all monitors")
        return "gdigrab", "desktop", {}, "check that the desktop is not locked"
    if not (display := os.environ.get("DISPLAY")):
        raise DeviceError("recording a screen needs an X display, and DISPLAY is not set")
    if os.environ.get("WAYLAND_DISPLAY"):
        notices.warning("under Wayland the recording may be black; log in to an X11 session")
    host, _, number = display.rpartition(":")
    name = f"{host}:{number.partition('.')[0]}.{index}"
    return "x11grab", name, {}, f"check that the X server has {name}; screen:0 spans all monitors"
