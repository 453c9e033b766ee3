"""A camera, or a file that behaves like one: frames come at their own pace, wanted or not."""

import threading
import time
from collections.abc import Generator
from contextlib import closing
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, Self

from bitstream.errors import SettingError
from codec.frame import Frame
from pipelines.addresses import RTSP, Device, device_of, scheme_of
from pipelines.live.live_sound import LiveSound
from pipelines.media.devices.camera import every_camera_frame
from pipelines.media.devices.mailbox import Feed
from pipelines.media.pictures.sizes import Size
from pipelines.notices import notices
from pipelines.reader import read_video
from pipelines.source import Frames


class Captured(NamedTuple):
    frame: Frame
    moment: float
    """By `time.perf_counter`."""


class Capture:
    """Keeps only the newest frame. It starts paused, with `sample` to show what will come.

    A pause halts a file, while a live source runs on unseen.
    """

    def __init__(self, frames: Frames, is_live: bool) -> None:
        self.sample = next(frames)
        self._running, self._stopped = threading.Event(), threading.Event()
        self.feed = Feed(self._filmed(frames) if is_live else self._paced(frames))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopped.set()
        self._running.set()
        self.feed.stop()

    @property
    def paused(self) -> bool:
        return not self._running.is_set()

    def toggle_pause(self) -> None:
        (self._running.set if self.paused else self._running.clear)()

    def _filmed(self, frames: Frames) -> Generator[Captured]:
        with closing(frames):
            for frame in frames:
                if not self.paused:
                    yield Captured(frame, time.perf_counter())

    def _paced(self, frames: Frames) -> Generator[Captured]:
        frame: Frame | None = self.sample
        origin = None
        with closing(frames):
            while frame:
                if origin is not None:
                    self._stopped.wait(origin + float(frame.time) - time.perf_counter())
                if origin is None or self.paused:
                    self._running.wait()
                    origin = time.perf_counter() - float(frame.time)
                yield Captured(frame, time.perf_counter())
                frame = next(frames, None)


def open_capture(
    source: str,
    loop: bool = False,
    size: Size | None = None,
    fps: Fraction | None = None,
    is_recorded: bool = False,
    sound: LiveSound | None = None,
) -> Capture:
    """`source` is a camera, as N or camera:N, or else whatever `read_video` takes."""
    device = device_of(f"camera:{source}" if source.isdecimal() else source)
    is_live = bool(device) or scheme_of(source) == RTSP
    if loop and (is_live or source == "-"):
        raise SettingError("--loop needs a file")
    if is_recorded and (kinds := _kinds_beside_the_pictures(source, device)):
        notices.warning(
            "the recording leaves out the source's %s; lqv encode keeps all", " and ".join(kinds)
        )
    if device and device.kind == "camera" and not (sound and device.has_microphone):
        return Capture(every_camera_frame(device.number, size, fps), is_live)
    return Capture(_file_frames(source, loop, size, fps, sound), is_live)


def _kinds_beside_the_pictures(source: str, device: Device | None) -> list[str]:
    if device:
        return ["sound"] * device.has_microphone
    if source == "-" or scheme_of(source) or Path(source).is_fifo():  # It cannot be opened twice.
        return ["sound, if it has any"]
    with read_video(source, audio=True, extras=True) as video:
        assert video.audio and video.extras
        return ["sound"] * bool(video.audio.tracks) + video.extras.kinds()


def _file_frames(
    source: str, loop: bool, size: Size | None, fps: Fraction | None, sound: LiveSound | None
) -> Frames:
    """With `loop`, the file again and again, its time running on."""
    offset = 0
    while True:
        with read_video(source, size=size, fps=fps, audio=bool(sound)) as frames:
            first = None
            for frame in frames:
                first = frame.pts if first is None else first
                if sound and frames.audio:
                    shift = (offset - first) * frame.format.time_base
                    sound.carry(frames.audio, frame.time, shift, bool(device_of(source)))
                yield replace(frame, pts=frame.pts - first + offset)
        if not loop or first is None:
            return
        offset += frame.pts - first + frame.format.frame_ticks
