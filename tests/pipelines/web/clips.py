"""Clips for the player's tests."""

import io
from dataclasses import replace
from fractions import Fraction
from functools import cache

import av
import numpy as np
from scipy.ndimage import map_coordinates

from bitstream.chunks import END, ChunkReader
from codec import Frame, Hybrid, VideoFormat
from pipelines import read_lqv
from pipelines.cli import main
from tests.codec.hybrid.material import footage
from tests.pipelines.samples import lqv_bytes

SMALL = VideoFormat(48, 32)
HOSTILE = "</script></title><img src=x onerror=alert(1)> \"'&amp; 猫"
RATE = 25
ROUNDING = 2
BEEPS = [0.4, 0.68, 1.04, 1.48, 2.6, 2.88, 3.24, 3.68]


@cache
def coded(format=SMALL, count=24):
    """Pyramids, in groups of eight frames."""
    return lqv_bytes(footage(format, count) | Hybrid(keyint=8))


def frame_chunks(data):
    return [chunk for chunk in ChunkReader(io.BytesIO(data)) if chunk.tag < END]


def flipped(data, place):
    return data[:place] + bytes([data[place] ^ 1]) + data[place + 1 :]


def encoded(source):
    target = source.with_suffix(".lqv")
    assert main(["encode", str(source), str(target), "--qp=4", "--keyint=20", "--preset=fast"]) == 0
    return target


def with_sound(path, codec, rate=48000, layout="mono", steady=False):
    """Four seconds in which frame n has the luma 16 + 2n, with beeps or else a steady tone."""
    times = np.arange(4 * rate) / rate
    is_on = steady or np.any([(beep <= times) & (times < beep + 0.06) for beep in BEEPS], axis=0)
    wave = np.float32(0.5 * np.sin(2 * np.pi * 441 * times) * is_on)
    with av.open(str(path), "w") as file:
        video = file.add_stream("ffv1", RATE, width=16, height=16)
        track = file.add_stream(codec, rate, {"strict": "experimental"}, layout=layout)
        channels = np.tile(wave, (av.AudioLayout(layout).nb_channels, 1))
        sound = av.AudioFrame.from_ndarray(channels, "fltp", layout)
        sound.sample_rate, sound.pts, sound.time_base = rate, 0, Fraction(1, rate)
        packets = track.encode(sound) + track.encode(None)
        for number in range(4 * RATE):
            samples = np.full((24, 16), 128, np.uint8)
            samples[:16] = 16 + 2 * number
            picture = av.VideoFrame.from_ndarray(samples, "yuv420p")
            picture.pts = number
            packets += video.encode(picture)
        file.mux(sorted(packets, key=lambda packet: packet.pts * packet.time_base))
    return encoded(path)


def rgb_of(frame):
    """lqv's own conversion, but with chroma interpolated from where it is sited."""
    format, siting = frame.format, frame.format.colour.chroma_siting or 0
    rows, columns = np.indices((format.height, format.width), float)
    across, down = format.chroma_shifts
    if across:
        columns = (columns - siting % 2 / 2 * down) / 2
    if down:
        rows = (rows - (0.5, 0, 1)[siting // 2]) / 2
    planes = [
        map_coordinates(plane, [rows, columns], order=1, mode="nearest")
        for plane in frame.planes[1:]
    ]
    whole = replace(format, layout="444") if planes else format
    return Frame((frame.planes[0], *planes), whole, 0).to_rgb(upright=False)


def assert_shows(player, frame):
    np.testing.assert_allclose(player.pixels(), rgb_of(frame), atol=ROUNDING)


def native(data):
    return list(read_lqv(data, exact=True))
