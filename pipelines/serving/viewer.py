"""What one viewer is sent: all frames, fewer temporal layers, or none until a key frame."""

import math
from collections import deque
from typing import NamedTuple

from codec.hybrid.format.header import DISPOSABLE
from pipelines.serving.framing import Framer, Parcel


class Rule(NamedTuple):
    wait: float
    """Seconds for which the oldest frame in the queue has waited."""
    backlog: float
    """The bytes that are queued for the viewer, as a share of its last key frame's."""
    top_layer: int
    """The highest that it still gets, once both are exceeded."""


ALL_LAYERS, NO_LAYERS = DISPOSABLE, -1
BEHIND, LONGEST_WAIT = 0.2, 3.0
RULES = (
    Rule(0.05, 0.3, 1),
    Rule(0.1, 0.5, 0),
    Rule(0.5, 0, 0),
    Rule(BEHIND, 1, NO_LAYERS),
    Rule(LONGEST_WAIT, 0, NO_LAYERS),
)
"""The way back costs a key frame, so a backlog that is much smaller is better worked off."""
WINDOW = 0.15
"""Seconds of video, beyond the round trip's, that may be on their way to a page."""
LONGEST_ROUND_TRIP = 1.0
NEWCOMER_GAP, LAGGARD_GAP = 0.5, 1.0
"""Seconds since the last key frame after which one is coded for such a viewer."""
FIRST_PATIENCE, MOST_PATIENCE = 2.0, 32.0
"""Seconds for which a viewer must keep up before it gets all layers again. Failing doubles it."""


class Viewer:
    """Times are seconds by `time.perf_counter`. It knows nothing of the network.

    Buffers on the way can hide seconds of video, so a page confirms each frame that it has decoded.
    """

    def __init__(self, confirms: bool) -> None:
        self.top_layer = NO_LAYERS
        self.framer = Framer()
        self.queue: deque[tuple[float, Parcel]] = deque()
        """Each with the time at which it was coded."""
        self.stuck_since: float | None = None
        """Since when it has had frames waiting, and has taken none."""
        self._confirms = confirms
        self._unconfirmed: deque[float] = deque()
        """When each was coded."""
        self._round_trip = LONGEST_ROUND_TRIP
        self._key_size = 0
        self._patience = FIRST_PATIENCE
        self._behind_at = self._restored_at = -math.inf

    def offer(self, parcel: Parcel, now: float) -> None:
        if self.queue:
            self._shorten_queue(parcel, now)
        if self.stuck_since is None:
            self.stuck_since = now
        self.queue.append((now, parcel))

    def take(self, now: float) -> bytes | None:
        """The next bytes for a connection that has room. None if there are none for now."""
        while self.queue and self._has_room(self.queue[0][0]):
            coded_at, parcel = self.queue.popleft()
            self.stuck_since = now if self.queue else None
            if parcel.packet.key:
                self._resume(len(parcel.packet.data), now)
            has_picture = parcel.packet.layer <= self.top_layer
            if has_picture and self._confirms:
                self._unconfirmed.append(coded_at)
            if data := self.framer.frame(parcel, has_picture):
                return data
        return None

    def rest(self, now: float) -> bytes:
        """All that is queued, and the end of the stream."""
        self._confirms = False
        self._unconfirmed.clear()
        return b"".join(iter(lambda: self.take(now), None)) + self.framer.end()

    def note_round_trip(self, seconds: float) -> None:
        self._round_trip = min(self._round_trip, seconds)

    def confirm(self, now: float) -> bool:
        """The page has decoded one more frame. False if it has not been sent one."""
        if not self._unconfirmed:
            return False
        self.note_round_trip(now - self._unconfirmed.popleft())
        return True

    def key_gap(self, now: float) -> float:
        """How long after the last key frame this viewer wants another. Infinite if it does not."""
        if not self.framer.frames:
            return NEWCOMER_GAP
        if self.top_layer == ALL_LAYERS or self.queue:
            return math.inf
        return LAGGARD_GAP if self.top_layer == NO_LAYERS or self._has_kept_up(now) else math.inf

    def fall(self, top_layer: int, now: float) -> None:
        if self.top_layer == ALL_LAYERS:
            has_failed = now - self._restored_at < MOST_PATIENCE
            longer = min(2 * self._patience, MOST_PATIENCE)
            self._patience = longer if has_failed else FIRST_PATIENCE
        self.top_layer, self._behind_at = min(self.top_layer, top_layer), now

    def _has_room(self, coded_at: float) -> bool:
        unconfirmed = self._unconfirmed
        return not unconfirmed or coded_at - unconfirmed[0] < WINDOW + self._round_trip

    def _shorten_queue(self, coming: Parcel, now: float) -> None:
        waited = now - self.queue[0][0]
        packets = [parcel.packet for _, parcel in self.queue if not parcel.packet.key]
        for wait, backlog, top_layer in RULES:
            size = sum(len(each.data) for each in packets if each.layer <= self.top_layer)
            if waited > wait and size >= backlog * self._key_size:
                self.fall(top_layer, now)
        if waited > BEHIND and (coming.packet.key or self.top_layer == NO_LAYERS):
            self.fall(NO_LAYERS, now)
            self.queue.clear()

    def _resume(self, key_size: int, now: float) -> None:
        """A layer that was dropped can come back only at a key frame."""
        self._key_size = key_size
        if not self.framer.frames:
            self.top_layer = ALL_LAYERS
        elif self.top_layer < ALL_LAYERS and self._has_kept_up(now):
            self.top_layer, self._restored_at = ALL_LAYERS, now
        else:
            self.top_layer = max(self.top_layer, 0)

    def _has_kept_up(self, now: float) -> bool:
        return now - self._behind_at > self._patience
