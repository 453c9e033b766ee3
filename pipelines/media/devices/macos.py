"""Opening a camera on macOS, where OpenCV asks for permission but does not wait for the answer."""

import os
import re
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType
from typing import Any

from pipelines.media.devices.opencv import import_opencv
from pipelines.notices import notices

PROMPT_SECONDS = 30
"""How long the user has for answering the system's prompt."""
RETRY_SECONDS = 0.5
FINAL_REFUSAL = re.compile("has been denied|out device of bound|didn't find any")
"""What OpenCV prints when the permission was refused, or there is no such camera."""


def import_opencv_beside_av() -> ModuleType:
    """Each brings its own FFmpeg, and the system warns of the classes that both define.

    They belong to FFmpeg's capture devices, which lqv does not use for a camera.
    """
    with _held_back("is implemented in both"):
        import_module("av")
        return import_opencv()


def open_when_allowed(cv2: ModuleType, index: int) -> Any:
    """The camera, which is closed if there is none or the user has not allowed it in time."""
    deadline = None
    while True:
        with _held_back("^OpenCV: ") as complaints:
            device = cv2.VideoCapture(index)
        if device.isOpened() or any(map(FINAL_REFUSAL.search, complaints)):
            return device
        if deadline is None:
            deadline = time.monotonic() + PROMPT_SECONDS
            notices.warning(
                "if macOS asks for permission to use the camera, allow it; waiting up to %d s",
                PROMPT_SECONDS,
            )
        elif time.monotonic() > deadline:
            return device
        device.release()
        time.sleep(RETRY_SECONDS)


@contextmanager
def _held_back(pattern: str) -> Iterator[list[str]]:
    """The lines with `pattern` that C code writes to standard error. Others pass at the end."""
    held: list[str] = []
    with tempfile.TemporaryFile() as log:
        original = os.dup(2)
        try:
            os.dup2(log.fileno(), 2)
            yield held
        finally:
            os.dup2(original, 2)
            os.close(original)
            log.seek(0)
            for line in log:
                if re.search(pattern, text := line.decode(errors="replace")):
                    held.append(text)
                else:
                    os.write(2, line)
