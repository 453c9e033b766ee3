import re
import threading
from dataclasses import replace
from fractions import Fraction
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pytest

from codec import Hybrid, VideoFormat
from pipelines import read_lqv, share
from pipelines.tracks import Audio
from tests.pipelines.samples import lqv_bytes, noise
from tests.pipelines.web.clips import with_sound
from tests.pipelines.web.page import COUNT_PIECES

SECONDS = 1500
BARS = """Array.from({ length: 92 }, (_, place) => video.shadowRoot.getElementById("timeline")
  .getContext("2d").getImageData(20 + (place * 464) / 92, 80, 1, 1).data[3]
).filter(Boolean).length"""


class Plain(SimpleHTTPRequestHandler):
    """Ignores ranges, and calls every page UTF-8 as many hosts do."""

    extensions_map = {".html": "text/html; charset=utf-8"}  # noqa: RUF012

    def log_message(self, *_):
        pass

    def copyfile(self, source, target):
        """While the server is down, the connection drops after the first part."""
        target.write(source.read(self.server.most_sent if self.server.is_down else -1))


class Ranged(Plain):
    def do_GET(self):
        if not (wanted := re.fullmatch(r"bytes=(\d+)-(\d+)", self.headers["Range"] or "")):
            return super().do_GET()
        if self.server.is_down:
            return self.send_error(503)
        whole, start = Path(self.translate_path(self.path)).read_bytes(), int(wanted[1])
        data = whole[start : int(wanted[2]) + 1]
        self.server.sent += len(data)
        self.server.caching.add(self.headers["Cache-Control"])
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
        server.sent, server.is_down, server.most_sent, server.caching = 0, False, 0, set()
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
    assert server.sent < size / 4 and server.caching == {"no-cache"}
    server.is_down = True
    assert "answers 503" in player.seek(500).get("error.message")
    assert "answers 503" in player.part("notices").inner_text()
    server.is_down = False
    assert_seeks(player, pictures, 500)
    assert player.part("notices").inner_text() == ""


@pytest.mark.parametrize("most_sent", [10, 500_000])
def test_play_works_again_after_a_dropped_download(new_player, serve, site, most_sent):
    server, address = serve(Plain)
    player = new_player().go_to(f"{address}/web/").settle()
    server.is_down, server.most_sent = True, most_sent
    player.run("video.src += '?again'; video.currentTime = 1000").until("video.error")
    assert "connection was lost" in player.part("stage").inner_text()
    server.is_down = False
    player.page.locator("#retry:visible, #play:visible").click()  # Play needs a picture.
    player.until("!video.error && !video.paused && video.currentTime > 0")
    assert "connection" not in player.part("stage").inner_text()
    assert_seeks(player.run("video.pause()"), site[2], 1000, 1499, 7)


def test_sound_goes_on_after_a_seek_to_what_is_not_loaded(new_player, serve, site, tmp_path):
    with read_lqv(with_sound(tmp_path / "a.mkv", "aac", steady=True), audio=True) as video:
        list(video)
    audio, sound = Audio(), list(video.audio.take())[9]
    audio.add_track(track := video.audio.tracks[0])
    step = Fraction(1024, 48000) / track.time_base
    for number in range(3300):
        audio.put(replace(sound, pts=round(number * step), duration=round(step)))
    group = list(noise(10, VideoFormat(8, 8, "gray", frame_rate=1, time_base=1)) | Hybrid(qp=40))
    packets = [replace(each, pts=10 * n + each.pts) for n in range(7) for each in group]
    share(lqv_bytes(packets, audio), site[0] / "sound", folder=True)
    player = new_player(COUNT_PIECES).go_to(f"{serve(Ranged)[1]}/sound/").settle()
    player.page.keyboard.press("k")
    for time in (30, 59.5, 29.9):
        player.run(f"video.currentTime = {time}; pieces = 0").until(
            f"video.currentTime > {time + 0.3}"
        )
        assert player.page.evaluate("pieces") > 0


def test_the_timeline_pages_through_a_long_clip_and_loads_what_it_shows(new_player, serve, site):
    server, address = serve(Ranged)
    player = new_player().go_to(f"{address}/web/").run("video.toggleAttribute('inspect')")

    def is_full(first):
        player.page.get_by_label(f"frames {first} to {first + 91},").wait_for()
        player.until(f"{BARS} == 92")

    player.seek(1000)
    is_full(920)
    player.page.get_by_role("button", name="Later frames").click()
    is_full(1012)
    width = player.part("overview").bounding_box()["width"]
    player.part("overview").click(position={"x": width - 2, "y": 9})
    is_full(SECONDS - 92)
    assert player.get("currentTime") == 1000 and server.sent < site[1] * 0.6
    player.part("timeline").click(position={"x": 20, "y": 50})
    assert player.settle().get("currentTime") == SECONDS - 92


def test_properties_may_be_set_before_the_script_has_loaded(new_player, serve, site):
    (site[0] / "early.html").write_text(
        """<!doctype html><lqv-video></lqv-video><script>
        Object.assign(document.querySelector("lqv-video"),
          { currentTime: 5, volume: 0.5, muted: true, src: "web/long%20%231%20%C3%A9.lqv" });
        </script><script src="web/lqv.js"></script>"""
    )
    player = new_player().go_to(f"{serve(Ranged)[1]}/early.html").settle()
    np.testing.assert_allclose(player.pixels(), site[2][5 % 3], atol=1)
    assert player.get("hasAttribute('muted')") and player.part("volume").input_value() == "0"
    assert player.run("video.muted = false").part("volume").input_value() == "0.5"
    assert_seeks(player, site[2], 7)


@pytest.mark.parametrize(("share_kept", "part"), [(0.1, "message"), (0.5, "notices")])
def test_a_page_that_was_cut_blames_its_journey(new_player, site, tmp_path, share_kept, part):
    whole = (site[0] / "alone.html").read_bytes()
    (tmp_path / "cut.html").write_bytes(whole[: round(share_kept * len(whole))])
    player = new_player().go_to((tmp_path / "cut.html").as_uri()).settle().seek(SECONDS)
    assert player.part(part).inner_text().startswith("This page was cut on its way")
    assert "damage" not in player.part("stage").inner_text().lower()
    if part == "notices":
        assert_seeks(player, site[2], 100)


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
