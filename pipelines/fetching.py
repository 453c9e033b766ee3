"""Sound and subtitles for a writer whose frames come from elsewhere.

Tracks fill as their reader's frames are taken. If the writer gets ahead of those frames, a second
reader of the same source brings the packets.
"""

import math
from collections import deque
from collections.abc import Callable, Generator
from dataclasses import dataclass
from fractions import Fraction

from bitstream.errors import SettingError
from codec.frame import Frame
from pipelines.notices import notices
from pipelines.tracks import Audio, Time, TrackPacket, Tracks

LEAD = 2
"""Seconds by which the second reader keeps ahead, since a file may hold its sound late."""


@dataclass
class Position:
    """How far a reader's frames have been taken."""

    time: Time = -math.inf
    """Of the last one; minus infinity before the first, and infinity after the end."""
    is_closed: bool = False


class Relay(Audio):
    """Stands in for the second reader's tracks, and hands each packet to the first one's."""

    def __init__(self, target: Tracks) -> None:
        super().__init__()
        self._target, self._count = target, 0

    def put(self, packet: TrackPacket) -> None:
        self._count += 1
        self._target.put_numbered(self._count, packet)

    def has_reached_the_end(self) -> bool:
        return self._target.has_reached_the_end()


class Fetcher:
    """Serves as `Tracks.fetch`. `reread` gives frames while it fills the relay."""

    def __init__(
        self,
        name: str,
        position: Position,
        shift: Fraction,
        reread: Callable[[Relay], Generator[Frame]] | None,
    ) -> None:
        self._name, self._position, self._shift, self._reread = name, position, shift, reread
        self._frames: Generator[Frame] | None = None
        self._ahead: deque[Fraction] = deque()
        """The times of the second reader's frames that lie after the writer's last."""
        self._written: Time = -math.inf

    def __call__(self, tracks: Tracks, before: Time) -> None:
        moved = tracks.shift - self._shift  # By the writer; the frames are not.
        if before < math.inf:
            self._written = max(self._written, before - moved)
        if self._frames is None:
            if self._position.time >= self._written:
                return
            if self._reread is None:
                self._complain(is_last=before == math.inf)
                return
            self._frames = self._reread(Relay(tracks))
        self._read_on(self._frames)
        if before == math.inf:
            self._frames.close()
            if self._ahead and self._position.time < math.inf:
                tracks.end_at(self._ahead[0] + moved)  # The source outlasts what was written.

    def _read_on(self, frames: Generator[Frame]) -> None:
        while not self._ahead or self._ahead[-1] <= self._written + LEAD:
            if (frame := next(frames, None)) is None:
                break
            self._ahead.append(frame.time)
        # Two clocks may round the time of one frame differently.
        while self._ahead and self._ahead[0] <= self._written + Fraction(1, 500):
            self._ahead.popleft()

    def _complain(self, is_last: bool) -> None:
        if is_last and self._position.time == -math.inf:
            raise SettingError(
                f"the sound and subtitles of {self._name} come only as its frames are read, and "
                "it cannot be read twice: read its frames first, or give its path"
            )
        if is_last and self._position.time < self._written - LEAD:
            facts = self._name, float(self._position.time)
            notices.warning("%s was read only to %.3f s, so its sound ends there", *facts)
