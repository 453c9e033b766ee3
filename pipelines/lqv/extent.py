"""The length and the rates of a stream of packets."""

import math
from fractions import Fraction
from typing import Any

from codec.frame import VideoFormat
from codec.packet import Packet


def duration_of(format: VideoFormat, frames: int, ticks: int) -> Fraction:
    """Seconds to the end of the last frame, which begins `ticks` after the first.

    It goes by the frame rate, unless the timestamps differ from that by more than their rounding.
    """
    measured = ticks * format.time_base + 1 / format.frame_rate
    nominal = frames / format.frame_rate
    return nominal if abs(measured - nominal) < format.time_base else measured


def decoded_size(format: VideoFormat) -> int:
    """The bytes of one frame's samples."""
    return sum(map(math.prod, format.plane_shapes)) * format.dtype.itemsize


class Extent:
    """How many frames there are and how long they last, in whatever order they come."""

    def __init__(self, first: Packet) -> None:
        self.format = first.header.format
        self.frames = self.key_frames = 0
        self._first = self._last = first.pts
        self._last_duration = first.duration

    def add(self, packet: Packet) -> None:
        self.frames += 1
        self.key_frames += packet.key
        if packet.pts > self._last:
            self._last, self._last_duration = packet.pts, packet.duration

    @property
    def start(self) -> Fraction:
        return self._first * self.format.time_base

    @property
    def duration(self) -> Fraction:
        ticks = self._last - self._first
        if self._last_duration:
            return ticks * self.format.time_base + self._last_duration
        return duration_of(self.format, self.frames, ticks)

    def figures(self, size: int, audio_size: int, extras_size: int) -> dict[str, Any]:
        """The rates of a file of `size` bytes."""
        return {
            "width": self.format.width,
            "height": self.format.height,
            "frames": self.frames,
            "key_frames": self.key_frames,
            "duration": float(self.duration),
            "bytes": size,
            "audio_bytes": audio_size,
            "extras_bytes": extras_size,
            "kbps": float(8 * size / self.duration / 1000),
            "video_kbps": float(8 * (size - audio_size - extras_size) / self.duration / 1000),
            "bpp": 8 * size / (self.frames * self.format.width * self.format.height),
        }
