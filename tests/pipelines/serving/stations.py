"""A server on loopback whose frames the test hands over itself."""

import socket
import threading
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from http.client import HTTPConnection
from itertools import cycle
from urllib.parse import urlsplit

from codec import VideoFormat
from pipelines.live.capture import Captured
from pipelines.live.pace import Pace
from pipelines.live.switchboard import Switchboard
from pipelines.serving.access import Access, listen
from pipelines.serving.server import Server
from pipelines.serving.station import Station
from pipelines.tracks import Audio
from tests.codec.hybrid.material import footage
from tests.programs import PATIENCE, wait_for

RATE = 25
SMALL = VideoFormat(48, 32, frame_rate=Fraction(RATE), time_base=Fraction(1, RATE))


class Studio:
    def __init__(self, server, access, chain, frames):
        self.server, self.audience, self.packets = server, server.audience, []
        self.address, self.owners_address = access.address("viewer"), access.address("owner")
        self.port, self.path = urlsplit(self.address).port, urlsplit(self.address).path
        self._board, self._frames = Switchboard(chain, 1, layered=True), cycle(frames)
        pace = Pace(frames[0].format, False, False)
        self._station = Station(server, pace, self._board.qp, Audio(), None)

    def code(self, count=1):
        """By the frames' moments, they come at their rate."""
        for _ in range(count):
            frame = replace(next(self._frames), pts=len(self.packets))
            next(self._station.noting([Captured(frame, float(frame.time))]))
            self.packets.append(self._station.send(frame, self._board.chain).packet)

    @contextmanager
    def on_air(self):
        def run():
            while not stopped.wait(1 / RATE):
                self.code()

        stopped, thread = threading.Event(), threading.Thread(target=run)
        thread.start()
        try:
            yield
        finally:
            stopped.set()
            thread.join()

    def await_viewers(self, count):
        wait_for(lambda: len(self.audience.seats) == count)

    def ask(self, path=None, method="GET", **headers):
        connection = HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        connection.request(method, path or self.path, headers={"Connection": "close"} | headers)
        return connection.getresponse()

    def watch(self):
        before = len(self.audience.seats)
        response = self.ask(self.path + "stream.lqv")
        self.await_viewers(before + 1)
        return response

    def connect(self):
        connection = socket.socket()
        connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 2048)
        connection.settimeout(PATIENCE)
        connection.connect(("127.0.0.1", self.port))
        return connection

    def hang_up(self):
        async def abort():
            for seat in self.audience.seats:
                seat.transport.abort()

        self.server._run(abort())


@contextmanager
def studio(chain="hybrid", frames=None, most_viewers=5, names=()):
    with listen("127.0.0.1", 0) as listener:
        access = Access("127.0.0.1", *listener.getsockname(), names)
        with Server(listener, access, most_viewers) as server:
            yield Studio(server, access, chain, frames or list(footage(SMALL, 12)))
