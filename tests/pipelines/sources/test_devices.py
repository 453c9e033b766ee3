import os
import sys
import time

import av
import numpy as np
import pytest

from pipelines import read_lqv, read_video
from pipelines.media.devices.microphone import TOLERANCE, Aligner
from pipelines.media.devices.sound_device import RATE
from pipelines.media.reading.decoding import _demux
from tests.loudspeaker import sound_server
from tests.pipelines.recordings import lqv, sound_span, tones
from tests.programs import running, virtual_display

pytestmark = [
    pytest.mark.usefixtures("in_folder"),
    pytest.mark.skipif(sys.platform != "linux", reason="the screen is an X server's"),
]


@pytest.fixture(scope="module")
def white_display():
    with virtual_display("320x200", "-wr") as name:
        yield name


@pytest.fixture
def display(white_display, monkeypatch):
    monkeypatch.setenv("DISPLAY", white_display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)


def test_a_screen_is_recorded_as_it_is_and_at_its_own_times(display):
    assert lqv("encode screen:0 a.lqv --lossless --frames 4 --fps 10") == 0
    frames = list(read_lqv("a.lqv", strict=True, exact=True))
    assert len(frames) == 4 and frames[0].time == 0 and frames[0].format.frame_rate == 10
    assert frames[-1].to_rgb().shape == (200, 320, 3) and (frames[-1].to_rgb()[:50] == 255).all()
    assert lqv("preview screen:0 --no-window --frames 2 --size 64x40 --pipeline dpcm") == 0


def test_a_slow_reader_gets_the_screen_as_it_is_now(display):
    with read_video("screen:0", size=(32, 20)) as frames:
        next(frames)
        time.sleep(1)
        assert max(next(frames).time for _ in range(2)) > 0.5


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [("screen:7 a.lqv", 1, "screen 7 cannot be recorded"), ("screen:0+mic", 2, "name the output")],
)
def test_a_refusal_is_one_line(display, capfd, line, status, cause):
    assert lqv(f"encode {line}") == status
    (error,) = capfd.readouterr().err.splitlines()
    assert cause in error and not os.listdir()


def test_a_missing_display_is_named(monkeypatch, capsys):
    monkeypatch.delenv("DISPLAY", raising=False)
    assert lqv("encode screen:0 a.lqv") == 1
    assert "DISPLAY is not set" in capsys.readouterr().err


def test_a_device_that_has_no_picture_yet_is_asked_again():
    class Device:
        asked = 0

        def demux(self, stream):
            self.asked += 1
            yield self.asked
            if self.asked < 3:
                raise av.BlockingIOError(35, "Resource temporarily unavailable")

    assert list(_demux(Device(), {0})) == [1, 2, 3]


def test_the_microphone_is_recorded_beside_the_screen(display, tmp_path_factory, monkeypatch):
    tone = np.sin(2 * np.pi * 440 * np.arange(60 * RATE) / RATE) / 2
    tone.astype(np.float32).tofile("tone")
    options = [f"--rate={RATE}", "--channels=1", "--format=float32le", "--latency-msec=50", "tone"]
    with (
        sound_server(tmp_path_factory.mktemp("home")) as environment,
        running("pacat", *options, env=environment),
    ):
        monkeypatch.setenv("PULSE_SERVER", environment["PULSE_SERVER"])
        assert lqv("encode screen:0+mic a.lqv --duration 3 --size 32x20 --pipeline stored") == 0
    assert lqv("decode a.lqv a.mkv") == 0
    assert tones("a.mkv", 2, 3) == {"FC": 440}
    assert sound_span("a.mkv") == pytest.approx((0, 3), abs=0.06)


@pytest.mark.parametrize("start", [-0.3, 0.3])
@pytest.mark.parametrize(("speed", "lost"), [(0.99, ()), (1.01, ()), (1, range(200, 230))])
def test_the_sound_keeps_to_the_clock_of_the_frames(start, speed, lost):
    """Each sample's value is the time at which it was heard."""
    aligner, lateness, parts = Aligner(), np.random.default_rng(0).exponential(0.01, 800), []
    for number in sorted(set(range(800)).difference(lost)):
        times = start + (1200 * number + np.arange(1200)) / RATE / speed
        parts.append(aligner(times, round((times[-1] + lateness[number]) * RATE)))
    track = np.concatenate(parts)
    errors = np.abs(track - np.arange(len(track)) / RATE)[track != 0]
    assert np.percentile(errors, 95) < 1.3 * TOLERANCE / RATE > errors[-1]
    assert sum(len(part) != 1200 for part in parts[20:]) < 12
