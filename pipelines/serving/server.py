"""The web server, on a thread of its own beside the encoder's."""

import asyncio
import logging
import socket
import threading
import time
from collections.abc import Coroutine
from typing import Any, Self

from aiohttp import web
from aiohttp.http import HttpProcessingError, RawRequestMessage

from pipelines.serving.access import Access
from pipelines.serving.audience import Audience
from pipelines.serving.framing import Parcel
from pipelines.serving.site import Site

MOST_IDLE, IDLE_SECONDS = 64, 30.0
"""Connections that are no viewer's: how many are kept, and for how long."""
SWEEP_SECONDS = 0.25
CLOSING_SECONDS = 2.0
"""How long viewers get to take the end of the stream."""


def _is_our_fault(record: logging.LogRecord) -> bool:
    """A request that is not HTTP gets its status 400, and is no news for the terminal."""
    error = record.exc_info and record.exc_info[1]
    return not isinstance(error, HttpProcessingError | web.RequestPayloadError | ConnectionError)


_log = logging.getLogger("aiohttp.lqv")
_log.addFilter(_is_our_fault)


class Server:
    """Serves from entering to leaving. On leaving, every viewer's stream gets its end."""

    def __init__(self, listener: socket.socket, access: Access, most_viewers: int) -> None:
        self.audience = Audience()
        self.site = Site(access, self.audience, most_viewers)
        self._listener, self._loop = listener, asyncio.SelectorEventLoop()
        self._thread = threading.Thread(target=self._loop.run_forever, daemon=True)
        self._idle_since: dict[asyncio.Transport, float] = {}

    def __enter__(self) -> Self:
        self._thread.start()
        self._run(self._start())
        return self

    def __exit__(self, *exception: object) -> None:
        self._run(self._stop())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    def publish(self, parcel: Parcel) -> None:
        """Returns once all viewers have it or have it queued. It waits for none of them."""
        self._run(self.audience.hand_out(parcel))

    def _run(self, work: Coroutine[Any, Any, None]) -> None:
        asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self) -> None:
        self._http = web.Server(
            self.site.answer,
            request_factory=self._request,
            handler_cancellation=True,
            access_log=None,
            logger=_log,
        )
        self._runner = web.ServerRunner(self._http, shutdown_timeout=SWEEP_SECONDS)
        await self._runner.setup()
        self._door = web.SockSite(self._runner, self._listener)
        await self._door.start()
        self._sweep()

    def _request(self, message: RawRequestMessage, *rest: Any) -> web.BaseRequest:
        """A target may name a host, which is of no use here. aiohttp fails at a malformed one."""
        if message.url.absolute:
            message = message._replace(url=message.url.relative())
        payload, protocol, writer, task = rest
        return web.BaseRequest(message, payload, protocol, writer, task, self._loop)

    async def _stop(self) -> None:
        watching = [seat.transport for seat in self.audience.seats]
        await self.audience.finish()
        deadline = time.perf_counter() + CLOSING_SECONDS
        while time.perf_counter() < deadline and any(
            not each.is_closing() or each.get_write_buffer_size() for each in watching
        ):
            await asyncio.sleep(0.01)
        self._sweeper.cancel()
        for transport in self._transports():
            transport.abort()
        await self._runner.cleanup()

    def _transports(self) -> list[asyncio.Transport]:
        return [each.transport for each in self._http.connections if each.transport]

    def _sweep(self) -> None:
        """Connections that ask for nothing must not use up the files that a process may open."""
        now, seated = time.perf_counter(), {seat.transport for seat in self.audience.seats}
        idle = [each for each in self._transports() if each not in seated]
        self._idle_since = {each: self._idle_since.get(each, now) for each in idle}
        for place, transport in enumerate(reversed(idle)):
            waited = now - self._idle_since[transport]
            if waited > IDLE_SECONDS or (waited and place >= MOST_IDLE):
                transport.abort()
        self._sweeper = self._loop.call_later(SWEEP_SECONDS, self._sweep)
