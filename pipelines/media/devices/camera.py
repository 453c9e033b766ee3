"""Frames from a camera, through OpenCV."""

import os
import sys
import time
from collections.abc import Generator, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from bitstream.errors import SettingError
from codec.frame import Colour, Frame, VideoFormat, exact_rate
from codec.rgb import BT601
from pipelines.media.devices.macos import import_opencv_beside_av, open_when_allowed
from pipelines.media.devices.opencv import DeviceError, import_opencv
from pipelines.media.pictures.sizes import Size, sides_of

DEFAULT_SIZE = (1280, 720)
DEFAULT_RATE = 30
TIME_BASE = Fraction(1, 1000)
HIGHEST_INDEX = 99
"""OpenCV reads the hundreds as the choice of a back end."""
PATIENCE = 2.0
"""Seconds for which reads may fail. Many cameras give nothing while they wake up."""
IS_MAC = sys.platform == "darwin"
LINUX_DEVICES = Path("/dev") if sys.platform == "linux" else None
# OpenCV's I420 is BT.601 in limited range, with each chroma sample from the top left pixel.
CAMERA_COLOUR = Colour(matrix=BT601, primaries=1, transfer=1, chroma_siting=2)


def every_camera_frame(
    index: int, size: Size | None = None, fps: Fraction | float | None = None
) -> Generator[Frame]:
    """Frames stamped with the time of their arrival. `size` and `fps` are only wishes."""
    cv2 = import_opencv_beside_av() if IS_MAC else import_opencv()
    with _opened(cv2, index) as device:
        _ask_for(cv2, device, size or DEFAULT_SIZE, float(fps or DEFAULT_RATE))
        stated_rate = device.get(cv2.CAP_PROP_FPS)
        rate = exact_rate(stated_rate if 1 <= stated_rate <= 1000 else DEFAULT_RATE)
        format, start, pts = None, 0.0, -1
        for picture in _pictures(cv2, device, index):
            now = time.perf_counter()
            if format is None:
                height, width = picture.shape[:2]
                format = VideoFormat(width, height, "420", 8, rate, TIME_BASE, CAMERA_COLOUR)
                start = now
            pts = max(pts + 1, round((now - start) / TIME_BASE))
            yield Frame(_planes(cv2, picture, format), format, pts)


@contextmanager
def _opened(cv2: ModuleType, index: int) -> Iterator[Any]:
    # Each of OpenCV's back ends would print a complaint of its own before our one line.
    if "OPENCV_LOG_LEVEL" not in os.environ:
        (cv2.utils.logging if hasattr(cv2.utils, "logging") else cv2).setLogLevel(0)
    if index > HIGHEST_INDEX:
        raise SettingError(
            f"cameras are numbered from 0 to {HIGHEST_INDEX}, so there is no {index}"
        )
    device = open_when_allowed(cv2, index) if IS_MAC else cv2.VideoCapture(index)
    try:
        if not device.isOpened():
            raise DeviceError(_why_closed(index))
        yield device
    finally:
        device.release()


def _ask_for(cv2: ModuleType, device: Any, size: Size, fps: float) -> None:
    # Over USB 2, most cameras reach 720p at 30 frames a second only as Motion JPEG. Windows' Media
    # Foundation chooses that by itself, and takes this setting for the format of its output.
    if device.getBackendName() != "MSMF":
        device.set(cv2.CAP_PROP_FOURCC, cv2.VideoWriter.fourcc(*"MJPG"))
    width, height = sides_of(size)
    device.set(cv2.CAP_PROP_FRAME_WIDTH, width)
    device.set(cv2.CAP_PROP_FRAME_HEIGHT, height)
    device.set(cv2.CAP_PROP_FPS, fps)


def _why_closed(index: int) -> str:
    if LINUX_DEVICES is None:
        return (
            f"camera {index} cannot be opened; check that it is plugged in, that no other "
            "program uses it and that the privacy settings let this terminal use it"
        )
    node = LINUX_DEVICES / f"video{index}"
    if not node.exists():
        others = sorted(path.name.removeprefix("video") for path in LINUX_DEVICES.glob("video*"))
        advice = f"try camera {' or '.join(others)}" if others else "plug one in"
        return f"there is no camera {index}; {advice}, or name a video file"
    if not os.access(node, os.R_OK | os.W_OK):
        return f"no permission to use {node}; run 'sudo usermod -aG video $USER' and log in again"
    return _busy(index)


def _busy(index: int) -> str:
    return f"camera {index} gives no picture; close the program that is using it, or try another"


def _pictures(cv2: ModuleType, device: Any, index: int) -> Iterator[np.ndarray]:
    problem, last_good = _busy(index), time.perf_counter()
    while True:
        try:
            grabbed, picture = device.read()
        except cv2.error:  # A torn Motion JPEG frame raises.
            grabbed, picture = False, None
        if grabbed and picture is not None and picture.size:
            yield picture
            problem = f"camera {index} stopped sending pictures; plug it in and start again"
            last_good = time.perf_counter()
        elif time.perf_counter() - last_good > PATIENCE:
            raise DeviceError(problem)
        else:
            time.sleep(0.02)


def _planes(cv2: ModuleType, picture: np.ndarray, format: VideoFormat) -> tuple[np.ndarray, ...]:
    height, width = format.height, format.width
    if picture.shape[:2] != (height, width):
        picture = cv2.resize(picture, (width, height))
    if picture.ndim == 2:
        picture = cv2.cvtColor(picture, cv2.COLOR_GRAY2BGR)
    if height % 2 or width % 2:
        picture = cv2.copyMakeBorder(picture, 0, height % 2, 0, width % 2, cv2.BORDER_REPLICATE)
    packed = cv2.cvtColor(picture, cv2.COLOR_BGR2YUV_I420)
    cb, cr = packed[len(picture) :].reshape(2, *format.plane_shapes[1])
    return np.ascontiguousarray(packed[:height, :width]), cb, cr


@contextmanager
def until_unplugged(frames: Iterable[Frame]) -> Iterator[Iterator[Frame]]:
    """`frames`, ending quietly if their camera fails. The failure is raised on leaving the block,
    by when the recording has been finished."""
    failures = []

    def surviving() -> Iterator[Frame]:
        try:
            yield from frames
        except DeviceError as error:
            failures.append(error)

    yield surviving()
    if failures:
        raise failures[0]
