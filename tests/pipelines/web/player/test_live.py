import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from codec import Hybrid
from pipelines.serving.viewer import Viewer
from pipelines.web.script import player_script
from tests.codec.hybrid.material import footage
from tests.pipelines.samples import lqv_bytes
from tests.pipelines.serving.stations import RATE, SMALL, studio
from tests.pipelines.web.clips import assert_shows, frame_chunks, native, with_sound
from tests.pipelines.web.page import COUNT_PIECES
from tests.programs import PATIENCE, wait_for


def assert_goes_on(player, live):
    player.until(f"video.currentTime > {len(live.packets) / RATE}")


def assert_is_exact(player, live):
    number = round(player.run("video.pause()").get("currentTime") * RATE)
    assert_shows(player, live.packets[number].reconstruction)
    return number


def test_the_page_plays_reconnects_and_tells_the_end(new_player):
    with studio(most_viewers=1) as live, live.on_air():
        other = live.watch()
        player = new_player().go_to(live.address)
        player.page.get_by_text("as many viewers as it takes").wait_for()
        other.close()
        assert_goes_on(player, live)
        player.page.get_by_text("kb/s ·").wait_for(state="attached")
        assert player.part("quality").get_attribute("hidden") is not None
        assert player.get("duration") == float("inf")
        live.hang_up()
        assert_goes_on(player, live)
        assert player.part("notices").inner_text() == ""
        assert_is_exact(player, live)
        live.await_viewers(0)
        assert_goes_on(player.run("video.play()"), live)
    player.until("video.ended && video.paused")
    assert player.part("notices").inner_text() == "The stream has ended."
    assert_is_exact(player, live)


def test_the_owner_sets_the_qp_and_inspects_a_thinned_stream(new_player, monkeypatch):
    monkeypatch.setattr(Viewer, "_has_kept_up", lambda *_: False)
    with studio() as live, live.on_air():
        player = new_player().go_to(live.owners_address)
        player.page.keyboard.press("i")
        player.page.get_by_text("QP 27").wait_for()
        player.part("qp").fill("40")
        wait_for(lambda: live.audience.qp == 40)
        next(iter(live.audience.seats)).viewer.fall(0, 0)
        assert_goes_on(player, live)
        player.page.get_by_text("thinned to keep up").wait_for()
        packet = live.packets[assert_is_exact(player, live)]
        player.page.get_by_text(f"{len(packet.data)} bytes in").wait_for()
        assert packet.layer == 0 and player.part("setting").inner_text() == "QP 40"


def test_the_page_has_sound(new_player, tmp_path):
    clip = with_sound(tmp_path / "a.mkv", "flac", steady=True)
    command = [sys.executable, "-m", "pipelines.cli", "serve", clip, "--port=0", "--loop"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            player = new_player(COUNT_PIECES).go_to(server.stdout.readline()).settle()
            player.page.keyboard.press("ArrowUp")
            player.until("pieces > 10")
            player.run("video.pause()").run("pieces = 0; video.play()").until("pieces > 10")
        finally:
            server.kill()


class Growing(BaseHTTPRequestHandler):
    """Sends the first part of a stream, and the rest once it is told to."""

    def log_message(self, *_):
        pass

    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        if self.path != "/a.lqv":
            page = '<!doctype html><script src="a.js"></script><lqv-video src="a.lqv"></lqv-video>'
            self.wfile.write((player_script() if self.path == "/a.js" else page).encode())
            return
        self.wfile.write(self.server.data[: self.server.cut])
        self.server.may_go_on.wait(PATIENCE)
        self.wfile.write(self.server.data[self.server.cut :])


@pytest.fixture
def growing(new_player):
    with ThreadingHTTPServer(("127.0.0.1", 0), Growing) as server:

        def start(data, frames, script=""):
            last = frame_chunks(data)[frames - 1]
            server.data, server.cut = data, last.offset + last.size
            player = new_player(script).go_to(f"http://127.0.0.1:{server.server_port}/")
            return player, server.may_go_on.set

        server.may_go_on = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield start
        server.may_go_on.set()
        server.shutdown()


def test_a_growing_stream_plays_up_to_its_newest_frame(growing):
    data = lqv_bytes(footage(SMALL, 20) | Hybrid(preset="realtime", qp=45))
    (player, go_on), frames = growing(data, 10), native(data)
    player.settle().run("video.play()").until(f"video.currentTime > {8.9 / RATE}")
    player.page.wait_for_timeout(100)
    assert player.get("currentTime") == pytest.approx(9 / RATE) and not player.get("ended")
    go_on()
    player.until("video.ended")
    assert_shows(player.seek(19 / RATE), frames[19])


def test_a_growing_stream_has_sound_before_a_second_of_it_has_come(growing, tmp_path):
    data = with_sound(tmp_path / "a.mkv", "aac", steady=True).read_bytes()
    player, _ = growing(data, 20, COUNT_PIECES)
    player.settle().part("start").click()
    player.until("pieces > 0 && video.currentTime > 0.2")
