"""Recordings from FFmpeg's own encoders, and measuring what lqv makes of them."""

from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import av
import numpy as np

from pipelines.cli import main
from pipelines.media.pyav import open_container

RATE = 25
MOVIES = ("mkv", "mp4", "mov", "webm")
_recorded = {}


@dataclass
class Sound:
    """Silent but for a beep at 0.4 s, or with `tones` a steady one of its own in each channel."""

    codec: str = "aac"
    layout: str = "mono"
    rate: int = 48000
    begin: float = 0
    end: float | None = None
    tones: bool = False
    ramp: bool = False
    """In place of either, a level that rises from 0 to 1."""


def tone_of(speaker):
    """A pair of surround speakers has the same tones at the sides as at the back."""
    order = ["LFE", "FL", "FR", "FC", "BL", "BR", "BC", "FLC", "FRC"]
    return 60 + 300 * order.index({"SL": "BL", "SR": "BR"}.get(speaker, speaker))


def record(path, seconds=1, *sounds, clock=0, codec="mpeg2video", options=None, tuning=None):
    """A dark video that flashes at 0.4 s, on a clock that starts at `clock` seconds."""
    path, recipe = Path(path), (seconds, sounds, clock, codec, options, tuning)
    if (key := (path.suffix, repr(recipe))) not in _recorded:
        _record(path, *recipe)
        _recorded[key] = path.read_bytes()
    path.write_bytes(_recorded[key])
    return path


def _record(path, seconds, sounds, clock, codec, options, tuning):
    with av.open(str(path), "w", container_options=options) as file:
        video = file.add_stream(
            codec, RATE, {"bf": "2", "g": "10"} | (tuning or {}), width=32, height=32
        )
        packets = []
        tracks = [file.add_stream(each.codec, each.rate, layout=each.layout) for each in sounds]
        file.start_encoding()
        for number in range(round(seconds * RATE)):
            grey = np.full((32, 32), 230 if number == 10 else 20 + number % 64, np.uint8)
            picture = av.VideoFrame.from_ndarray(grey, "gray").reformat(format="yuv420p")
            picture.pts = round(clock * RATE) + number
            packets += video.encode(picture)
        packets += video.encode(None)
        for track, sound in zip(tracks, sounds, strict=True):
            packets += track.encode(_samples(sound, seconds, clock)) + track.encode(None)
        file.mux(sorted(packets, key=lambda packet: packet.dts * packet.time_base))


def _samples(sound, seconds, clock):
    first, last = (round(sound.rate * time) for time in (sound.begin, sound.end or seconds))
    times, speakers = np.arange(first, last) / sound.rate, av.AudioLayout(sound.layout).channels
    waves = [0.1 * np.sin(2 * np.pi * tone_of(each.name) * times) for each in speakers]
    if sound.ramp:
        waves = [np.linspace(0, 1, len(times))] * len(waves)
    elif not sound.tones:
        waves = [0.6 * np.sin(6000 * times) * (abs(times - 0.45) < 0.05)] * len(waves)
    samples = av.AudioFrame.from_ndarray(np.float32(waves).T.reshape(1, -1), "flt", sound.layout)
    samples.sample_rate, samples.time_base = sound.rate, Fraction(1, sound.rate)
    samples.pts = round(clock * sound.rate) + first
    return samples


def join(path, *parts):
    Path(path).write_bytes(b"".join(part.read_bytes() for part in parts))
    return path


def lqv(line):
    return main(str(line).split())


def through(source, suffix, encoding="", decoding=""):
    """By way of the tests' lossless coder."""
    assert (
        lqv(f"encode {source} stored.lqv --pipeline stored:keyint=8:pyramid=2 -f {encoding}") == 0
    )
    assert lqv(f"decode stored.lqv result.{suffix} -f {decoding}") == 0
    return f"result.{suffix}"


def shown(path):
    with open_container(str(path), None) as file:
        return list(file.decode(video=0))


def duration(path):
    with open_container(str(path), None) as file:
        return file.duration / av.time_base


def flashes(path):
    return [each.time for each in shown(path) if each.to_ndarray(format="gray").mean() > 200]


def heard(path, track=0):
    """Each sample's time as stated, the samples by speaker, and their rate."""
    with open_container(str(path), None) as file:
        parts = list(file.decode(audio=track))
    (rate,), (layout,) = {part.sample_rate for part in parts}, {part.layout.name for part in parts}
    times = np.concatenate([part.time + np.arange(part.samples) / rate for part in parts])
    resampler, speakers = av.AudioResampler("flt"), av.AudioLayout(layout).channels
    samples = np.hstack([each.to_ndarray() for part in parts for each in resampler.resample(part)])
    channels = samples.reshape(-1, len(speakers)).T
    names = [each.name if len(speakers) > 1 else "FC" for each in speakers]
    return times, dict(zip(names, channels, strict=True)), rate


def beeps(path, counting=False):
    """By the timestamps, or as a player hears them that is `counting` samples."""
    times, channels, rate = heard(path)
    times = times[0] + np.arange(len(times)) / rate if counting else times
    loud = times[np.abs(next(iter(channels.values()))) > 0.2]
    return loud[np.diff(loud, prepend=-1) > 0.2].tolist()


def sound_span(path):
    times, _, rate = heard(path)
    return times[0], times[0] + len(times) / rate


def tones(path, start, end):
    """The pitch that each speaker plays, of those that play any."""
    times, channels, rate = heard(path)
    during = (start <= times) & (times < end)
    return {
        speaker: round(np.abs(np.fft.rfft(samples[during], rate)).argmax(), -1)
        for speaker, samples in channels.items()
        if samples[during].std() > 0.02
    }


def sound_codec(path):
    with open_container(str(path), None) as file:
        return file.streams.audio[0].codec_context.codec.canonical_name
