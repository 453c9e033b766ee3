import asyncio
import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace

import aiohttp
import numpy as np
import pytest

from bitstream.errors import SettingError
from pipelines import open_lqv, read_lqv
from pipelines.addresses import NetworkError
from pipelines.serving import audience, server, site, viewer
from pipelines.serving.access import Access
from tests.pipelines.samples import noise
from tests.pipelines.serving.stations import RATE, SMALL, studio
from tests.programs import wait_for


@pytest.fixture(scope="module")
def idle():
    with studio(names=["Video.example.org"]) as live:
        yield live


def assert_exact(frames, packets):
    assert frames
    for frame in frames:
        np.testing.assert_equal(frame.planes, packets[frame.pts].reconstruction.planes)


def test_without_the_token_nothing_is_served(idle):
    token = idle.path.strip("/")
    paths = ["/", "/lqv.js", "/stream.lqv", f"/{token[:-1]}/", f"/{token}0/", "/%C3%A9%ff/"]
    for path in [*paths, f"/?{token}", f"//{token}/", f"/{token}/../", f"/{token}/other"]:
        with idle.ask(path, Accept="video/x-lqv") as response:
            assert (response.status, response.read()) == (404, b"Not found."), path
    assert len(token) == 32 and idle.address.startswith("http://127.0.0.1:")


def test_the_page_gives_away_no_address(idle):
    with idle.ask() as response:
        page = response.read().decode()
    assert "<lqv-video" in page and idle.owners_address.split("/")[3] not in page
    assert response.headers["Referrer-Policy"] == "no-referrer"
    assert "Access-Control-Allow-Origin" not in response.headers
    with idle.ask(idle.path.rstrip("/")) as response:
        assert (response.status, response.headers["Location"]) == (307, idle.path[1:])
    with idle.ask(method="POST") as response:
        assert response.status == 405


@pytest.mark.parametrize(
    ("host", "origin", "status"),
    [
        ("localhost:9000", "http://localhost:9000", 200),
        ("[::1]:9000", None, 200),
        ("video.example.org", "https://video.example.org", 200),
        ("127.0.0.1:9000", "https://video.example.org", 200),
        ("other.example", None, 403),
        ("other.example", "http://other.example", 403),
        ("127.0.0.1.other.example", None, 403),
        ("localhost@other.example", None, 403),
        ("localhost:9000", "http://localhost:9001", 403),
        ("localhost", "https://video.example.org.other.example", 403),
        ("localhost", "null", 403),
    ],
)
def test_host_and_origin_are_checked(idle, host, origin, status):
    headers = {"Host": host} | ({"Origin": origin} if origin else {})
    for name in ("", "lqv.js", "stream.lqv"):
        with idle.ask(idle.path + name, **headers) as response:
            assert response.status == status
    key = {"Sec-WebSocket-Key": "A" * 22 + "==", "Sec-WebSocket-Version": "13"}
    with idle.ask(Upgrade="websocket", Connection="Upgrade", **key, **headers) as response:
        assert response.status == (101 if status == 200 else status)


def test_on_all_networks_the_address_has_the_machines_name():
    access, name = Access("0.0.0.0", "0.0.0.0", 80), socket.gethostname().lower()
    assert access.address("viewer").startswith(f"http://{name}:80/") and not access.is_local
    assert not access.refusal(name, None) and not access.refusal("192.0.2.1:80", None)
    with pytest.raises(SettingError, match="--allow-host takes a name"):
        Access("::1", "::1", 80, ["*"])


def test_what_is_not_http_is_refused_quietly(idle, caplog):
    with idle.connect() as connection:
        connection.sendall(b"\x16\x03\x01 a browser that tries https\r\n\r\n")
        assert b" 400 " in connection.recv(100)
    assert not caplog.text


@pytest.mark.parametrize(
    "header",
    [
        {"Sec-WebSocket-Key": "é"},
        {"Sec-WebSocket-Version": "é"},
        {"Connection": "é"},
        {"Sec-WebSocket-Protocol": "chat"},
    ],
)
def test_a_handshake_that_no_page_sends_is_refused_quietly(idle, header, caplog):
    key = {"Sec-WebSocket-Key": "A" * 22 + "==", "Sec-WebSocket-Version": "13"}
    with idle.ask(Upgrade="websocket", **{"Connection": "Upgrade"} | key | header) as response:
        assert response.status == 400
    assert not caplog.text


def test_a_body_that_cannot_be_unpacked_is_refused_quietly(idle, caplog):
    head = b"POST / HTTP/1.1\r\nHost: localhost\r\nContent-Encoding: deflate\r\n"
    with idle.connect() as connection:
        connection.sendall(head + b"Content-Length: 5\r\n\r\nhello")
        assert connection.makefile("rb").read().split()[1] in (b"400", b"404")
    assert not caplog.text


def test_the_host_in_a_target_is_ignored(idle):
    for target, status in (("http://xn--/", 404), (idle.address, 200)):
        with idle.ask(target, Host="localhost") as response:
            assert response.status == status


def test_a_late_viewer_gets_a_key_frame_within_half_a_second_and_a_whole_stream():
    with ThreadPoolExecutor() as pool, studio() as live:
        early = pool.submit(lambda: list(read_lqv(live.address, strict=True)))
        live.await_viewers(1)
        live.code(3)
        late = pool.submit(live.watch().read)
        live.code(30)
    assert [each.pts for each in live.packets if each.key] == [0, RATE // 2 + 1]
    assert [each.pts for each in early.result()] == list(range(33))
    assert_exact(early.result(), live.packets)
    frames = list(read_lqv(late.result(), strict=True))
    assert [each.pts for each in frames] == list(range(13, 33))
    assert_exact(frames, live.packets)


def test_a_saved_stream_can_be_sought_without_an_index():
    with studio("hybrid:keyint=4") as live:
        response = live.watch()
        live.code(14)
    with open_lqv(response.read()) as clip:
        assert len(clip) == 14
        assert_exact([clip[9], clip[2]], live.packets)


@pytest.mark.parametrize("top", [0, 1])
def test_a_thinned_stream_decodes_exactly(top):
    with studio() as live:
        response = live.watch()
        live.code(6)
        next(iter(live.audience.seats)).viewer.fall(top, float("inf"))
        live.code(20)
    frames = list(read_lqv(response.read(), strict=True))
    assert len(frames) == 6 + (5, 10)[top]
    assert_exact(frames, live.packets)


def test_a_viewer_that_never_reads_holds_nobody_up_and_loses_its_seat(monkeypatch):
    monkeypatch.setattr(viewer, "BEHIND", 0.0)
    monkeypatch.setattr(viewer, "RULES", [viewer.Rule(0, 0, viewer.NO_LAYERS)])
    frames = list(noise(4, replace(SMALL, width=128, height=128)))
    with studio("hybrid:qp=4", frames) as live, live.connect() as deaf:
        deaf.sendall(f"GET {live.path}stream.lqv HTTP/1.1\r\nHost: localhost\r\n\r\n".encode())
        live.await_viewers(1)
        (seat,) = live.audience.seats
        live.code(40)
        largest = max(len(each.data) for each in live.packets)
        assert 0 < seat.transport.get_write_buffer_size() < largest + 100
        assert len(seat.viewer.queue) == 1 and seat.viewer.framer.frames < 20
        assert seat.viewer.queue[0][1].packet.reconstruction is None
        monkeypatch.setattr(audience, "STALL_SECONDS", 0.0)
        live.code()
        live.await_viewers(0)


def test_viewers_are_limited_but_cannot_lock_the_owner_out():
    with studio(most_viewers=1) as live:
        first = live.watch()
        with pytest.raises(NetworkError, match="answers 503"):
            read_lqv(live.address)
        assert converse(live.address)[-1] == (aiohttp.WSCloseCode.TRY_AGAIN_LATER, site.FULL)
        assert converse(live.owners_address, "{}")[0]["viewers"] == 2
        first.close()
        live.await_viewers(0)
        live.watch().close()


def test_idle_connections_are_limited(monkeypatch):
    monkeypatch.setattr(server, "MOST_IDLE", 1)
    with studio() as live, ExitStack() as stack:
        response = stack.enter_context(live.watch())
        *older, newest = [stack.enter_context(live.connect()) for _ in range(3)]
        wait_for(lambda: len(live.server._transports()) == 2)
        monkeypatch.setattr(server, "IDLE_SECONDS", 0)
        for connection in (*older, newest):
            with suppress(ConnectionResetError):
                assert connection.recv(1) == b""
        live.code()
        assert response.read(4) == b"\x89LQV"


def converse(address, *messages):
    """The answer to each message, and the code and reason if the server hangs up."""

    async def talk():
        answers = []
        async with aiohttp.ClientSession() as session, session.ws_connect(address) as link:
            for message in messages or [None]:
                if message:
                    await link.send_str(message)
                if (answer := await link.receive()).type != aiohttp.WSMsgType.TEXT:
                    return [*answers, (answer.data, answer.extra)]
                answers.append(answer.json())
        return answers

    return asyncio.run(talk())


def test_only_the_owner_sets_the_qp_and_that_takes_no_key_frame():
    with studio() as live:
        live.code(4)
        assert converse(live.address, '{"qp": 45}') == [(aiohttp.WSCloseCode.POLICY_VIOLATION, "")]
        assert converse(live.address, "{}")[0].items() >= {"qp": 27, "isOwner": False}.items()
        live.code(4)
        assert converse(live.owners_address, '{"qp": 45}')[0]["qp"] == 45
        live.code(4)
    before, unchanged, after = (live.packets[number].qp for number in (1, 5, 9))
    assert abs(unchanged - before) < 4 and after - before > 14
    assert sum(each.key for each in live.packets) == 1


@pytest.mark.parametrize(
    "message", ['{"qp": 52}', '{"qp": true}', '{"qp": "3"}', '{"qp": NaN}', "[]", "{", " " * 999]
)
def test_a_message_that_no_page_sends_ends_the_connection(idle, message, caplog):
    assert isinstance(converse(idle.owners_address, message)[0], tuple)
    assert idle.audience.qp is None and not caplog.text


def test_messages_are_limited(idle, monkeypatch):
    monkeypatch.setattr(site, "MESSAGES_A_SECOND", 1)
    assert converse(idle.address, *["{}"] * 200)[-1][0] == aiohttp.WSCloseCode.POLICY_VIOLATION
