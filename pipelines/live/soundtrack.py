"""The sound that a stream carries, as stereo samples on the stream's own clock."""

from collections.abc import Generator, Iterable, Iterator
from itertools import chain
from typing import NamedTuple

import av
import numpy as np

from pipelines.media.carried.descriptions import open_sound
from pipelines.media.carried.transcoding import JITTER, SoundDecoder
from pipelines.media.devices.sound_device import RATE
from pipelines.notices import notices
from pipelines.tracks import Track, TrackPacket

CHANNELS = 2


class Stretch(NamedTuple):
    start: int
    """In samples from the stream's time zero."""
    samples: np.ndarray
    """float32, of shape (count, CHANNELS)."""

    @property
    def end(self) -> int:
        return self.start + len(self.samples)


def stretches_of(track: Track, packets: Iterable[TrackPacket]) -> Generator[Stretch]:
    """A packet that cannot be decoded leaves a gap."""
    try:
        with open_sound(track.codec, track.description) as file:
            decoder = SoundDecoder(file.streams.audio[0], track.time_base)
            yield from _resampled(_timed(decoder, packets))
    except (av.FFmpegError, OSError, ValueError) as error:
        notices.warning("playing on without the %s audio: %s", track.codec, error)


def _timed(
    decoder: SoundDecoder, packets: Iterable[TrackPacket]
) -> Iterator[tuple[float | None, av.AudioFrame]]:
    """Each sound with its time in seconds, or None if it only follows the one before."""
    for packet in chain(packets, [None]):
        for place, sound in enumerate(decoder(packet) or []):
            pts = sound.pts if packet and not place else None
            yield None if pts is None else float(pts * decoder.time_base), sound


def _resampled(sounds: Iterable[tuple[float | None, av.AudioFrame]]) -> Iterator[Stretch]:
    due, last_kind = 0.0, None
    for time, sound in sounds:
        time = due if time is None else time
        kind = sound.format.name, sound.layout.name, sound.sample_rate
        if kind != last_kind or abs(time - due) > JITTER:
            resampler = av.AudioResampler("flt", "stereo", RATE)
            due, last_kind, position = time, kind, round(time * RATE)
        due += sound.samples / sound.sample_rate
        sound.pts = None
        for part in resampler.resample(sound):
            yield Stretch(position, part.to_ndarray().reshape(-1, CHANNELS))
            position += part.samples
