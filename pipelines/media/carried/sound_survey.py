"""What a carried track of sound really holds, which its description need not say."""

from collections import Counter

import av

from pipelines.media.carried.broadcast_clock import BROADCAST_TICK
from pipelines.media.carried.descriptions import ADTS, LATM
from pipelines.media.carried.transcoding import Shape, shape_of
from pipelines.tracks import Track, TrackPacket

ADTS_CONFIG = 0xFDC0
"""The bits of a header that hold the profile, the rate and the channels."""
FLUKE = 2
"""So few packets of another rate or layout are damage, and no change."""


class SoundSurvey:
    """Counts the rates and layouts that a track's packets decode to."""

    def __init__(self, track: Track) -> None:
        self.may_change = track.time_base == BROADCAST_TICK or track.codec in (ADTS, LATM)
        """Whether each packet has its own rate and layout, so that all must be heard first."""
        self._config_bits = ADTS_CONFIG * (track.codec == ADTS)
        self._counts: Counter[tuple[Shape, int]] = Counter()

    @property
    def is_settled(self) -> bool:
        return not self.may_change and self._counts.total() > FLUKE

    def add(self, packet: TrackPacket, sounds: list[av.AudioFrame]) -> None:
        config = int.from_bytes(packet.data[:4]) & self._config_bits
        self._counts.update((shape_of(sound), config) for sound in sounds)

    def shapes(self) -> list[Shape]:
        """One comes twice if it comes in two profiles of AAC, since no copy could follow that."""
        usual = [setup for setup, count in self._counts.items() if count > FLUKE]
        return [shape for shape, _ in usual or self._counts]
