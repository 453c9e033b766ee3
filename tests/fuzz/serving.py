"""Mutated requests and messages for `lqv serve`, and mutated answers for `lqv play`."""

import faulthandler
import gc
import io
import logging
import socket
import tempfile
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, redirect_stderr, suppress
from functools import partial
from itertools import count as counting
from logging.handlers import BufferingHandler
from pathlib import Path
from random import Random
from socketserver import StreamRequestHandler
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np
from aiohttp import WSMsgType

from pipelines import read_lqv
from pipelines.cli import main
from pipelines.cli.terminal import CONCEALED
from pipelines.download import LQV_TYPE
from pipelines.live import player, sound, window
from pipelines.live.capture import _file_frames
from pipelines.live.live_sound import LiveSound
from pipelines.live.switchboard import Switchboard
from pipelines.serving.framing import Framer, Parcel
from pipelines.source import Reading
from tests.fuzz.mutations import mutate, split, spoil
from tests.fuzz.worker import HANG_SECONDS, MAX_PIXELS
from tests.pipelines.serving.stations import studio
from tests.pipelines.sources.servers import serving
from tests.pipelines.web.clips import with_sound
from tests.programs import PATIENCE

HANDSHAKE = {
    "Upgrade": "websocket",
    "Connection": "Upgrade",
    "Sec-WebSocket-Key": "A" * 22 + "==",
    "Sec-WebSocket-Version": "13",
}
HEADERS = {
    "Host": "localhost:80",
    "Origin": "http://localhost",
    "Accept": LQV_TYPE,
    "Accept-Encoding": "gzip",
    "Content-Encoding": "deflate",
    "Content-Length": "5",
    "Transfer-Encoding": "chunked",
    "Expect": "100-continue",
    "Range": "bytes=0-",
    "Sec-WebSocket-Protocol": "chat",
    "Sec-WebSocket-Extensions": "permessage-deflate; client_max_window_bits",
    **HANDSHAKE,
}
TARGETS = (
    "*",
    "//",
    "/%ff",
    "localhost:80",
    "http://[::1]/",
    "http://localhost:80/",
    "http://xn--/",
)
MESSAGES = (
    *[(WSMsgType.TEXT, text) for text in (b"{}", b'{"asked": 1.5}', b'{"qp": 30, "asked": 2}')],
    (WSMsgType.TEXT, b'{"asked": [1e999, NaN, "\\ud800", {"a": null}]}'),
    (WSMsgType.TEXT, b"[" * 250),
    (WSMsgType.BINARY, b""),
    (WSMsgType.PING, b"ping"),
    (WSMsgType.PONG, b""),
    (WSMsgType.CLOSE, b"\x03\xe8bye"),
)
ANSWER_SECONDS = 0.05
"""A request that was cut short has no answer to wait for."""


@contextmanager
def _without_complaints():
    """Fails at anything that a thread or a library would have printed."""
    handler, errors = BufferingHandler(1 << 30), []
    handler.setLevel(logging.WARNING)
    handler.addFilter(lambda record: record.name != "lqv" or record.exc_info)
    logging.root.addHandler(handler)
    try:
        with patch.object(threading, "excepthook", errors.append):
            yield
            gc.collect()  # A task's error is told only when the task is collected.
    finally:
        logging.root.removeHandler(handler)
    assert not errors, errors
    assert not handler.buffer, "\n".join(dict.fromkeys(map(handler.format, handler.buffer)))


def fuzz_server(count, seed=0):
    """Count the answers. Meanwhile a good viewer must get its frames exactly."""
    outcomes = Counter()
    with _without_complaints(), ThreadPoolExecutor() as pool, studio() as live:
        watched = pool.submit(live.watch().read)
        paths = [live.path, "/" + live.owners_address.split("/", 3)[3]]
        for case in range(count):
            random = Random(f"{seed}:{case}")
            send = random.choice((_send_request, _send_messages))
            with live.connect() as connection:
                outcomes[send(connection, random.choice(paths), random, live)] += 1
                _hang_up(connection)
            live.await_viewers(1)
        with live.ask() as page:
            assert page.status == 200
        live.code()
    frames = list(read_lqv(watched.result(), strict=True))
    assert [frame.pts for frame in frames] == list(range(len(live.packets)))
    for frame, packet in zip(frames, live.packets, strict=True):
        np.testing.assert_equal(frame.planes, packet.reconstruction.planes)
    return outcomes


def _lines(method, target, headers, version="1.1"):
    fields = {"Host": "localhost"} | headers
    lines = [f"{method} {target} HTTP/{version}", *map(": ".join, fields.items())]
    return [line.encode() for line in lines]


def _head(lines):
    return b"\r\n".join([*lines, b"", b""])


def _send_request(connection, path, random, live):
    target = path + random.choice(("", "lqv.js", "stream.lqv", "?a=b"))
    if random.random() < 0.2:
        target = random.choice(TARGETS)
        if random.random() < 0.7:
            at = random.randrange(len(target))
            target = target[:at] + random.choice("[]:@%/?#\\9é") + target[at + 1 :]
    headers = dict(random.sample(sorted(HEADERS.items()), random.randrange(4)))
    headers |= random.choice(({}, HANDSHAKE))
    method = random.choice(["GET"] * 12 + ["HEAD", "POST", "OPTIONS", "CONNECT"])
    lines = _lines(method, target, headers, random.choice(("1.1", "1.1", "1.1", "1.0")))
    for _ in range(random.choice((0, 1, 1, 2))):
        place = random.randrange(len(lines))
        name, space, value = lines[place].partition(b" ")
        lines[place] = name + space + spoil(value, random) * random.choice((1, 1, 1, 1, 999))
    data = _head(lines) + random.choice((b"", b"", b"5\r\nhello\r\n0\r\n\r\n", _head(lines)))
    with suppress(ConnectionError):
        connection.sendall(spoil(data, random) if random.random() < 0.15 else data)
    answer = _answer(connection)
    live.code()
    return f"status {answer[9:12].decode()}" if answer else "unanswered"


def _send_messages(connection, path, random, live):
    connection.sendall(_head(_lines("GET", path, HANDSHAKE)))
    assert b" 101 " in connection.recv(4096)
    live.code()
    with suppress(ConnectionError):
        for kind, body in random.choices(MESSAGES, k=random.randint(1, 4)):
            body = spoil(body, random) if random.random() < 0.4 else body
            size = bytes([0x80 | min(len(body), 126)]) + len(body).to_bytes(2) * (len(body) > 125)
            # The mask is zero. Without the first bit, more of the message is to come.
            data = bytes([0x80 * (random.random() < 0.9) | kind]) + size + bytes(4) + body
            connection.sendall(spoil(data, random) if random.random() < 0.25 else data)
    _answer(connection)
    return "conversations"


def _answer(connection):
    connection.settimeout(ANSWER_SECONDS)
    with suppress(ConnectionError, TimeoutError):
        return connection.recv(4096)
    return b""


def _hang_up(connection):
    """The server must do so too."""
    connection.settimeout(PATIENCE)
    with suppress(OSError):
        connection.shutdown(socket.SHUT_WR)
    with suppress(ConnectionError):
        while connection.recv(1 << 16):
            pass


class _Replay(StreamRequestHandler):
    def handle(self):
        with suppress(ConnectionError):
            while self.rfile.readline().strip():
                pass
            self.wfile.write(self.server.answer)


class _Room(ExitStack):
    """Stands in for the window and the speaker."""

    closed, fill = False, None

    def presses(self, timeout):
        return []

    def show(self, scene, on_screen=None):
        if self.fill:
            self.fill(1024)

    @contextmanager
    def speaker(self, fill):
        self.fill = fill
        yield
        self.fill = None


def fuzz_player(count, seed=0):
    """Count the outcomes of `lqv play`. Raises, naming the case, at any fault."""
    outcomes, room, streams = Counter(), _Room(), _served_streams()
    names = {0: "played", CONCEALED: "concealed", 1: "refused"}
    # By this clock every frame is overdue, whatever has become of its time.
    clock = SimpleNamespace(perf_counter=partial(next, counting(0.0, 1e40)))
    with (
        _without_complaints(),
        serving(_Replay) as server,
        patch.object(player, "time", clock),
        patch.object(window, "Window", lambda advice: room),
        patch.object(sound, "Sound", partial(sound.Sound, room.speaker)),
        patch.object(Reading, "of", partial(Reading.of, max_pixels=MAX_PIXELS)),
    ):
        for case in range(count):
            server.answer = _mutated_answer(streams, Random(f"{seed}:{case}"))
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=2)
            try:
                with redirect_stderr(io.StringIO()) as said:
                    status = main(["play", f"http://{server.host}/"])
                assert status in names and "Traceback" not in said.getvalue(), said.getvalue()
            except Exception as error:
                error.add_note(f"in case {case}")
                raise
            finally:
                faulthandler.cancel_dump_traceback_later()
            outcomes[names[status]] += 1
    return outcomes


def _served_streams():
    """With sound and two key frames, as viewers get them: whole, and thinned in both ways."""
    heard, framers, streams = LiveSound(), [Framer() for _ in range(3)], [b""] * 3
    with tempfile.TemporaryDirectory() as folder:
        clip = with_sound(Path(folder, "a.mkv"), "flac", steady=True).with_suffix(".mkv")
        frames = list(_file_frames(str(clip), False, None, None, heard))[:10]
    for packet in Switchboard("hybrid:keyint=6", 1, layered=True).chain(frames):
        parcel = Parcel(packet, 0, tuple(heard.audio.tracks), tuple(heard.audio.take(packet.time)))
        for top, framer in enumerate(framers):
            streams[top] += framer.frame(parcel, packet.layer <= top)
    return [split(stream + framer.end()) for stream, framer in zip(streams, framers, strict=True)]


def _mutated_answer(streams, random):
    """No mutation can name another address for the player to go to."""
    stream = mutate(random.choice(streams), random.choice(streams), random)
    lines = [b"HTTP/1.1 200 OK", f"Content-Type: {LQV_TYPE}".encode()]
    lines.append(b"Transfer-Encoding: chunked")
    step = random.randint(50, 2000)
    parts = [*(stream[at : at + step] for at in range(0, len(stream), step)), b""]
    sizes = [b"%x" % len(part) for part in parts]
    if random.random() < 0.25:
        items = random.choice((lines, sizes))
        place = random.randrange(len(items))
        items[place] = spoil(items[place], random)
    body = b"".join(b"%s\r\n%s\r\n" % each for each in zip(sizes, parts, strict=True))
    return _head(lines) + (spoil(body, random) if random.random() < 0.1 else body)
