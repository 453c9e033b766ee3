"""The default microphone, as a track of AAC on the clock of a camera's or a screen's frames."""

import math
import time
from collections import deque
from collections.abc import Generator
from contextlib import closing
from fractions import Fraction

import av
import numpy as np

from codec.frame import Frame
from pipelines import addresses
from pipelines.media.carried.descriptions import (
    encoded_track,
    from_av_packet,
    scratch_file,
)
from pipelines.media.carried.transcoding import BITS_PER_CHANNEL
from pipelines.media.devices.sound_device import RATE, sound_device
from pipelines.source import Reading
from pipelines.tracks import Audio

Block = tuple[float, np.ndarray]
"""When samples arrived, by `time.perf_counter`, and the samples."""
PERIODS = 8
"""The device's buffer, which must outlast any wait for Python's lock."""
TOLERANCE = RATE // 25
"""Samples by which the sound may drift from the frames before it is put right."""
LATE_BLOCKS = 20
"""Fewer late blocks in a row mean a busy machine, and not that samples are missing."""


def with_microphone(frames: Generator[Frame], reading: Reading) -> Generator[Frame]:
    """The same frames, which must be taken as they come. The sound goes to `reading.audio`."""
    assert reading.audio
    blocks: deque[Block] = deque()
    encoder, aligner = _Encoder(reading.audio), Aligner()
    with closing(frames), sound_device("microphone", _collector(blocks), 1, PERIODS):
        origin, heard_at = math.inf, time.perf_counter()
        for frame in frames:
            now = time.perf_counter()
            origin = min(origin, now - float(frame.time))  # A frame comes late, but never early.
            while blocks:
                heard_at, samples = blocks.popleft()
                encoder.put(aligner(samples, round((heard_at - origin) * RATE)))
            if now - heard_at > addresses.STALL_SECONDS:
                heard_at = math.inf
                reading.report_damage("the microphone has stopped sending sound")
            yield frame


def _collector(blocks: deque[Block]) -> Generator[None, bytes]:
    while True:
        data = yield
        blocks.append((time.perf_counter(), np.frombuffer(data, np.float32)))


class Aligner:
    """A sound device counts samples by a clock of its own, and loses some if it is kept waiting."""

    def __init__(self) -> None:
        self._count = 0
        self._shortfalls: deque[int] = deque(maxlen=LATE_BLOCKS)

    def __call__(self, samples: np.ndarray, end: int) -> np.ndarray:
        """They arrived at sample `end` of the frames' clock. They are cut, or follow a silence."""
        shortfall = end - self._count - len(samples)
        self._shortfalls.append(shortfall)
        is_first = not self._count
        if shortfall < (0 if is_first else -TOLERANCE):
            samples = samples[-shortfall:]
        elif is_first or (
            len(self._shortfalls) == LATE_BLOCKS and min(self._shortfalls) > TOLERANCE
        ):
            samples = np.pad(samples, (shortfall if is_first else min(self._shortfalls), 0))
            self._shortfalls.clear()
        self._count += len(samples)
        return samples


class _Encoder:
    def __init__(self, audio: Audio) -> None:
        self._audio, self._file, self._position = audio, scratch_file(), 0
        self._stream = stream = self._file.add_stream("aac", RATE, layout="mono")
        stream.codec_context.bit_rate = BITS_PER_CHANNEL["aac"]
        stream.codec_context.time_base = Fraction(1, RATE)
        stream.codec_context.open()
        audio.add_track(encoded_track(stream))

    def put(self, samples: np.ndarray) -> None:
        if not len(samples):
            return
        sound = av.AudioFrame.from_ndarray(samples[None], "fltp", "mono")
        sound.sample_rate, sound.pts = RATE, self._position
        self._position += len(samples)
        for packet in self._stream.encode(sound):
            self._audio.put(from_av_packet(packet, 0))
