import os

import numpy as np
import pytest

from pipelines import share
from tests.loudspeaker import listening, sound_server
from tests.pipelines.web.clips import BEEPS, RATE, assert_shows, coded, native, with_sound
from tests.pipelines.web.engines.browsers import blink, gecko, webkit
from tests.pipelines.web.page import Player

NOTE_DRAWINGS = """{
  window.drawn = [];
  const { putImageData } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.putImageData = function (image, x, y) {
    drawn.push([Date.now() / 1000, image.data[1]]);
    putImageData.call(this, image, x, y);
  };
  null;
}"""


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    with sound_server(tmp_path_factory.mktemp("home")) as variables:
        yield os.environ | variables


@pytest.fixture(scope="module", params=[blink, gecko, webkit], ids=lambda start: start.__name__)
def page(request, environment):
    # Firefox then has as much latency as with wireless headphones, and says so.
    latency = {"PULSE_LATENCY_MSEC": "400"} if request.param is gecko else {}
    with request.param(environment | latency) as page:
        yield page


@pytest.fixture(scope="module")
def beeping(tmp_path_factory):
    return with_sound(tmp_path_factory.mktemp("clip") / "a.mkv", "aac")


def from_the_disk(page, clip, folder):
    share(clip, folder / "page.html")
    player = Player(page).go_to((folder / "page.html").as_uri()).settle()
    assert player.get("error?.message") is None
    return player


def test_it_plays_seeks_and_steps_to_the_native_pixels(page, tmp_path):
    player, frames = from_the_disk(page, coded(), tmp_path), native(coded())
    assert_shows(player, frames[0])
    page.keyboard.press("k")
    player.until("video.ended && video.paused")
    assert_shows(player.seek(0.8), frames[-1])
    for number in (13, 2, 23, 8):
        assert_shows(player.seek(frames[number].time), frames[number])
    for key, number in ((",", 7), (",", 6), (".", 7), (".", 8), ("i", 8)):
        page.keyboard.press(key)
        assert_shows(player.settle(), frames[number])
    assert "8, at 0:00.266" in player.get("shadowRoot.getElementById('frame').textContent")


def play(player, environment, start, end):
    """The times in the clip of the pictures that are drawn, and of those on show at each beep."""
    player.seek(start).run("drawn.length = 0")
    with listening(environment) as heard:
        player.page.keyboard.press("k")
        player.until(f"video.currentTime > {end}")
        moments, brightness = np.array(player.page.evaluate("video.pause(), drawn")).T
    loud = np.array([moment for moment, level in heard if level > 0.2])
    onsets = loud[np.diff(loud, prepend=0) > 0.15]
    times = np.rint(brightness * 219 / 255 / 2) / RATE
    # When the clip's time 0 would have been drawn. A busy machine only ever draws later.
    origins = [(moments - times)[np.argsort(np.abs(moments - at))[:8]].min() for at in onsets]
    return times, onsets - origins


def test_beeps_reach_the_loudspeaker_with_their_pictures(page, environment, beeping, tmp_path):
    player = from_the_disk(page, beeping, tmp_path).run(NOTE_DRAWINGS)
    for start, end in ((0, 1.9), (2.3, 3.95)):
        times, beeps = play(player, environment, start, end)
        assert any((start + 0.2 < times) & (times < start + 0.7))
        gaps = [min((beep - due for due in BEEPS), key=abs) for beep in beeps]
        # WebKit states no latency, so its picture leads by that of the device.
        assert len(gaps) >= 3 and abs(np.median(gaps)) < 0.15
    assert "sound" not in player.get("shadowRoot.getElementById('notices').textContent")
