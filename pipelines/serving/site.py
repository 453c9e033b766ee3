"""What the server answers: the page, its script, and the stream by HTTP or by WebSocket."""

import asyncio
import json
import time
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager, suppress

from aiohttp import WSCloseCode, WSMsgType, web

from codec.steering import HIGHEST_QP
from pipelines.download import LQV_TYPE
from pipelines.serving.access import Access, Role
from pipelines.serving.audience import Audience, Seat
from pipelines.serving.viewer import ALL_LAYERS
from pipelines.web.script import player_script
from pipelines.web.sharing import SCRIPT, live_page

STREAM = "stream.lqv"
OWNERS_SEATS = 4
"""Beyond the viewers', so that they cannot lock the owner out."""
FULL = "The server has as many viewers as it takes."
LONGEST_MESSAGE = 256
MESSAGES_A_SECOND = 100
"""From a page, beside one for each frame that it was sent."""
HEADERS = {
    "Server": "lqv",
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Accel-Buffering": "no",  # Or nginx would hold the stream back.
    "Cross-Origin-Resource-Policy": "same-origin",
    "Content-Security-Policy": "frame-ancestors 'self'",
}


class Site:
    def __init__(self, access: Access, audience: Audience, most_viewers: int) -> None:
        self.facts: dict[str, object] = {}
        """What the encoder has to say to the pages."""
        self._access, self._audience, self._most_viewers = access, audience, most_viewers
        self._page, self._script = live_page().encode(), player_script().encode()

    async def answer(self, request: web.BaseRequest) -> web.StreamResponse:
        token, slash, name = request.path.removeprefix("/").partition("/")
        if (role := self._access.role_of(token)) is None or name not in ("", SCRIPT, STREAM):
            return _text(404, "Not found.")
        headers = request.headers
        if refusal := self._access.refusal(headers.get("Host", ""), headers.get("Origin")):
            return _text(403, refusal)
        if request.method != "GET":
            return _text(405, "Only GET is served.", Allow="GET")
        if name == SCRIPT:
            return web.Response(body=self._script, content_type="text/javascript", headers=HEADERS)
        if headers.get("Upgrade", "").lower() == "websocket":
            return await self._converse(request, role)
        if name == STREAM or LQV_TYPE in headers.get("Accept", ""):
            return await self._stream(request, role)
        if not slash:  # The page finds its script and its stream from its own address.
            return _text(307, "", Location=f"{token}/")
        return web.Response(body=self._page, content_type="text/html", headers=HEADERS)

    def _is_full(self, role: Role) -> bool:
        return len(self._audience.seats) >= self._most_viewers + OWNERS_SEATS * (role == "owner")

    @contextmanager
    def _seat(
        self, request: web.BaseRequest, write: Callable[[bytes], Awaitable[None]], confirms: bool
    ) -> Iterator[Seat]:
        if request.transport is None:
            raise asyncio.CancelledError  # It has hung up already.
        self._audience.admit(seat := Seat(request.transport, write, confirms))
        try:
            yield seat
        finally:
            self._audience.seats.discard(seat)

    async def _stream(self, request: web.BaseRequest, role: Role) -> web.StreamResponse:
        if self._is_full(role):
            return _text(503, FULL)
        response = web.StreamResponse(headers=HEADERS | {"Content-Type": LQV_TYPE})
        response.force_close()
        await response.prepare(request)
        with self._seat(request, response.write, confirms=False) as seat:
            await seat.is_over.wait()
        return response

    async def _converse(self, request: web.BaseRequest, role: Role) -> web.StreamResponse:
        if not _is_plain_handshake(request):
            return _text(400, "No page would ask for this WebSocket.")
        socket = web.WebSocketResponse(compress=False, max_msg_size=LONGEST_MESSAGE, autoping=False)
        await socket.prepare(request)
        if self._is_full(role):  # A page is not told the status of a handshake that fails.
            await socket.close(code=WSCloseCode.TRY_AGAIN_LATER, message=FULL.encode())
            return socket
        with self._seat(request, socket.send_bytes, confirms=True) as seat:
            listening = asyncio.create_task(self._listen(socket, seat, role))
            listening.add_done_callback(lambda _: seat.is_over.set())
            try:
                await seat.is_over.wait()
            finally:
                listening.cancel()
        is_whole = self._audience.has_ended
        await socket.close(code=WSCloseCode.OK if is_whole else WSCloseCode.POLICY_VIOLATION)
        return socket

    async def _listen(self, socket: web.WebSocketResponse, seat: Seat, role: Role) -> None:
        """Ends at the first message that no page would send, or at one too many."""
        opened_at, second, allowance = time.perf_counter(), 0, 0
        with suppress(ValueError, ConnectionError):
            async for message in socket:
                now = time.perf_counter()
                seat.viewer.note_round_trip(now - opened_at)  # A page speaks as soon as it can.
                if int(now) != second:
                    second, allowance = int(now), MESSAGES_A_SECOND
                if message.type == WSMsgType.BINARY and seat.viewer.confirm(now):
                    await seat.send(now)
                elif (allowance := allowance - 1) < 0:
                    return
                elif message.type == WSMsgType.PING and seat.has_room:
                    await socket.pong(message.data)
                elif message.type == WSMsgType.TEXT:
                    status = self._status(json.loads(message.data), seat, role)
                    if seat.has_room:
                        await socket.send_json(status)

    def _status(self, question: object, seat: Seat, role: Role) -> dict[str, object]:
        """`asked` comes back as it is, by which the page times the round trip."""
        if not isinstance(question, dict):
            raise ValueError
        if (qp := question.get("qp")) is not None:
            if role != "owner" or type(qp) is not int or not 0 <= qp <= HIGHEST_QP:
                raise ValueError
            self._audience.qp = qp
        own = {"asked": question.get("asked"), "isOwner": role == "owner"}
        own["isThinned"] = seat.viewer.top_layer < ALL_LAYERS and seat.viewer.framer.frames > 0
        shared = {"time": self._audience.stream_time, "viewers": len(self._audience.seats)}
        asked_for = {} if self._audience.qp is None else {"qp": self._audience.qp}
        return {**self.facts, **asked_for, **shared, **own}


def _is_plain_handshake(request: web.BaseRequest) -> bool:
    """aiohttp would warn of a subprotocol on the terminal, and fail at what is not ASCII."""
    headers = request.headers
    read = ("Connection", "Sec-WebSocket-Key", "Sec-WebSocket-Version")
    is_ascii = all(headers.get(name, "").isascii() for name in read)
    return is_ascii and "Sec-WebSocket-Protocol" not in headers


def _text(status: int, text: str, **headers: str) -> web.Response:
    response = web.Response(status=status, text=text, headers=HEADERS | headers)
    response.force_close()
    return response
