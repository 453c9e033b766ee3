import re
import threading
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from codec import Hybrid, VideoFormat
from pipelines import share
from tests.pipelines.samples import lqv_bytes, noise

SECONDS = 1500


class Plain(SimpleHTTPRequestHandler):
    """Ignores ranges, and calls every page UTF-8 as many hosts do."""

    extensions_map = {".html": "text/html; charset=utf-8"}  # noqa: RUF012

    def log_message(self, *_):
        pass


class Ranged(Plain):
    def do_GET(self):
        if not (wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")):
            return super().do_GET()
        if self.server.is_down:
            return self.send_error(503)
        whole, start = Path(self.translate_path(self.path)).read_bytes(), int(wanted[1])
        data = whole[start : int(wanted[2]) + 1]
        self.server.sent += len(data)
        self.send_response(206)
        self.send_header("Content-Range", f"bytes {start}-{start + len(data) - 1}/{len(whole)}")
        self.end_headers()
        self.wfile.write(data)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """A long clip that takes turns between three pictures, one a second."""
    folder = tmp_path_factory.mktemp("site")
    format = VideoFormat(80, 64, "gray", frame_rate=1, time_base=1)
    packets = list(noise(3, format) | Hybrid(qp=4, keyint=1))
    clip = folder / "long #1 é.lqv"
    clip.write_bytes(lqv_bytes(replace(packets[pts % 3], pts=pts) for pts in range(SECONDS)))
    share(clip, folder / "web", folder=True)
    share(clip, folder / "alone.html")
    return folder, clip.stat().st_size, [packet.reconstruction.to_rgb() for packet in packets]


@pytest.fixture
def serve(site):
    servers = []

    def start(handler):
        server = ThreadingHTTPServer(("127.0.0.1", 0), partial(handler, directory=site[0]))
        server.sent, server.is_down = 0, False
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        servers.append(server)
        return server, f"http://127.0.0.1:{server.server_port}"

    yield start
    for server in servers:
        server.shutdown()
        server.server_close()


def assert_seeks(player, pictures, *times):
    for time in times:
        np.testing.assert_allclose(player.seek(time).pixels(), pictures[time % 3], atol=1)


def test_ranges_load_only_what_is_watched_and_outlast_a_failure(new_player, serve, site):
    (server, address), (_, size, pictures) = serve(Ranged), site
    player = new_player().go_to(f"{address}/web/").settle()
    assert player.get("duration") == SECONDS
    assert_seeks(player, pictures, 0, 1000, 4)
    assert server.sent < size / 4
    server.is_down = True
    assert "answers 503" in player.seek(500).get("error.message")
    server.is_down = False
    assert_seeks(player, pictures, 500)


@pytest.mark.parametrize("page", ["web/", "alone.html"])
def test_a_plain_server_will_do(new_player, serve, site, page):
    player = new_player().go_to(f"{serve(Plain)[1]}/{page}").settle()
    assert_seeks(player, site[2], 0, 1498, 500)
    assert player.part("notices").inner_text() == ""


def test_the_element_works_in_any_page(new_player, serve, site):
    (site[0] / "own.html").write_text(
        '<!doctype html><script src="web/lqv.js"></script>'
        '<lqv-video src="missing.lqv" style="width: 400px"></lqv-video>'
    )
    player = new_player().go_to(f"{serve(Plain)[1]}/own.html").settle()
    assert "answers 404" in player.part("message").inner_text()
    player.run("video.src = 'web/long%20%231%20%C3%A9.lqv'; video.currentTime = 2")
    assert_seeks(player, site[2], 2)
    assert player.page.locator("lqv-video").bounding_box()["height"] == 320
    player.run("video.remove(); document.body.append(video)")
    assert_seeks(player, site[2], 1)


def test_a_folder_that_is_opened_from_the_disk_says_what_it_needs(new_player, site):
    player = new_player().go_to((site[0] / "web/index.html").as_uri()).settle()
    assert "from a web server" in player.part("message").inner_text()
