"""All who are watching, and handing each frame to them without ever waiting for one."""

import asyncio
import math
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress

from pipelines.serving.framing import Parcel
from pipelines.serving.viewer import Viewer

UNSENT_BYTES = 8 << 10
"""The system takes no more for a viewer while it holds so many that it has not sent."""
SEND_BUFFER = 64 << 10
"""For a system that cannot limit the unsent bytes alone."""
STALL_SECONDS = 30.0
"""A viewer that takes nothing for so long loses its seat."""
NEVER_FULL = 1 << 30


class Seat:
    """A viewer and its connection."""

    def __init__(
        self,
        transport: asyncio.Transport,
        write: Callable[[bytes], Awaitable[None]],
        confirms: bool,
    ) -> None:
        self.viewer = Viewer(confirms)
        self.transport, self._write = transport, write
        self.is_over = asyncio.Event()
        # So a write never waits. Nothing is written while the last one is still in the buffer.
        transport.set_write_buffer_limits(NEVER_FULL)
        connection = transport.get_extra_info("socket")
        try:
            lowat = getattr(socket, "TCP_NOTSENT_LOWAT")  # noqa: B009
            connection.setsockopt(socket.IPPROTO_TCP, lowat, UNSENT_BYTES)
        except (AttributeError, OSError):
            with suppress(OSError):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER)

    @property
    def has_room(self) -> bool:
        return not self.transport.get_write_buffer_size()

    async def send(self, now: float) -> None:
        viewer = self.viewer
        try:
            while viewer.queue and self.has_room and (data := viewer.take(now)):
                await self._write(data)
        except ConnectionError:
            self.is_over.set()
        if viewer.stuck_since is not None and now - viewer.stuck_since > STALL_SECONDS:
            self.transport.abort()

    async def finish(self) -> None:
        """What is still queued goes out with the end of the stream."""
        with suppress(ConnectionError):
            if data := self.viewer.rest(time.perf_counter()):
                await self._write(data)
        self.is_over.set()


class Audience:
    """Lives on the server's thread. The encoder's thread only reads `key_gap` and `qp`."""

    def __init__(self) -> None:
        self.seats: set[Seat] = set()
        self.most_seats = 0
        self.key_gap = math.inf
        """Seconds since the last key frame after which some viewer wants another."""
        self.qp: float | None = None
        """What the owner has asked for."""
        self.has_ended = False
        self._clock_shift: float | None = None

    def admit(self, seat: Seat) -> None:
        self.seats.add(seat)
        self.most_seats = max(self.most_seats, len(self.seats))
        self.key_gap = min(self.key_gap, seat.viewer.key_gap(time.perf_counter()))
        if self.has_ended:
            seat.is_over.set()

    @property
    def stream_time(self) -> float | None:
        """The time that a frame would carry if it were captured now."""
        return None if self._clock_shift is None else time.perf_counter() + self._clock_shift

    async def hand_out(self, parcel: Parcel) -> None:
        packet, now, key_gap = parcel.packet, time.perf_counter(), math.inf
        self._clock_shift = float(packet.time) - parcel.moment
        for seat in tuple(self.seats):
            seat.viewer.offer(parcel, now)
            await seat.send(now)
            key_gap = min(key_gap, seat.viewer.key_gap(now))
        self.key_gap = key_gap

    async def finish(self) -> None:
        self.has_ended = True
        for seat in tuple(self.seats):
            await seat.finish()
