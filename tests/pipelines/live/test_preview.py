import json
import time
from io import BytesIO

import numpy as np
import pytest

from bitstream.errors import SettingError
from codec import parse_chain
from pipelines import read_lqv, read_video
from pipelines.cli import main
from pipelines.live import figures
from pipelines.live.capture import open_capture
from pipelines.live.round_trip import RoundTrip
from pipelines.live.switchboard import Switchboard, label
from tests.pipelines.samples import make_film, make_movie


def test_without_a_window_it_records_and_reports(clip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    options = "--no-window --loop --frames 15 --pipeline e16 --record a.lqv --report a.json"
    assert main(["preview", str(clip), *options.split()]) == 0
    report = json.loads((tmp_path / "a.json").read_text())
    recorded = list(read_lqv("a.lqv", strict=True))
    assert len(recorded) == report["frames"] == 15
    assert report["dropped"] == recorded[-1].pts + 1 - 15
    assert report["fps"] > 0
    assert 0 < report["latency_ms_p50"] <= report["latency_ms_p95"]


def test_a_recording_says_once_what_it_leaves_out(clip, tmp_path, capfd):
    def said(source, *options):
        common = ["--no-window", "--loop", "--frames=14", "--fps=100", "--pipeline=e16", "--force"]
        assert main(["preview", str(source), *common, *options]) == 0
        return [line for line in capfd.readouterr().err.splitlines() if "leaves out" in line]

    movie = make_movie(tmp_path / "a.mkv", count=2, audio=["aac"])
    record = f"--record={tmp_path}/a.lqv"
    assert said(movie, record) == [
        "lqv: the recording leaves out the source's sound; lqv encode keeps all"
    ]
    assert "subtitles" in said(make_film(tmp_path / "b.mkv"), record)[0]
    assert said(movie) == said(clip, record) == []


def test_a_file_comes_at_its_own_pace_and_only_the_newest_frame_waits(clip):
    with open_capture(str(clip)) as capture:
        start = time.perf_counter()
        capture.toggle_pause()
        while not capture.feed.closed:
            time.sleep(0.01)
        frame, moment = capture.feed.take()
    assert (frame.pts, capture.feed.replaced) == (11, 11)
    assert moment - start >= frame.time


def test_the_recording_decodes_to_what_was_shown_across_switches(clip):
    recording, switchboard = BytesIO(), Switchboard("e16")
    trip, trips = RoundTrip(True, recording), []
    for frame, key in zip(read_video(clip), ["", "", "x", "", "up", "x", ""], strict=False):
        switchboard.press(key)
        trips.append(trip.send(frame, switchboard.chain))
    assert sum(size for _, size, _ in trips) == recording.tell()
    trip.finish()
    recording.seek(0)
    assert [packet.key for packet, _, _ in trips] == [1, 0, 1, 0, 0, 1, 0]
    for frame, (_, _, shown) in zip(read_lqv(recording, strict=True), trips, strict=True):
        assert all(map(np.array_equal, frame.planes, shown.planes))


@pytest.mark.parametrize("text", ["hybrid", "hybrid:bitrate=20000", "e16", "hdct"])
def test_a_new_quality_is_reached_without_a_key_frame(clip, text):
    def coded(key):
        switchboard, trip = Switchboard(text), RoundTrip(False)
        for frame in read_video(clip).first(8):
            yield trip.send(frame, switchboard.chain).packet
            switchboard.press(key)

    better, worse = list(coded("up")), list(coded("down"))
    assert not any(packet.key for packet in better[1:] + worse[1:])
    assert worse[-1].qp - better[-1].qp >= 20


def test_a_chain_that_reads_ahead_is_refused(clip):
    def greedy(frames):
        return parse_chain("e16")(list(frames))

    with pytest.raises(SettingError, match="holds frames back"):
        RoundTrip(False).send(next(read_video(clip)), greedy)


def test_keys_keep_the_options_that_the_user_gave():
    switchboard = Switchboard("median,quincunx:profile=hann,dpcm:qp=1,scalar")
    for key in ("x", "up", "up", "x"):
        switchboard.press(key)
    assert label(switchboard.chain) == "median,quincunx:profile=hann,dpcm:qp=0,scalar,range"


def test_delays_are_ranked_and_a_pause_is_no_part_of_the_frame_rate(monkeypatch):
    meter = figures.DelayMeter()
    for number in range(100):
        now = number / 25 + (60 if number >= 50 else 0)
        monkeypatch.setattr(figures.time, "perf_counter", lambda now=now: now)
        if number == 50:
            meter.resume()
        meter.add(now - (100 - number) / 1000)
    assert (meter.percentile(50), meter.percentile(95), meter.percentile(100)) == (50, 95, 100)
    assert meter.fps() == pytest.approx(25)


HEADLESS = """
class error(Exception): pass
WINDOW_NORMAL = WINDOW_GUI_NORMAL = 0
def setNumThreads(count): pass
def namedWindow(*_): raise error("(-2:Unspecified error) The function is not implemented.")
"""
NO_LIBGL = "raise ImportError('libGL.so.1: cannot open shared object file')"


@pytest.mark.parametrize(
    ("display", "fake_opencv", "advice"),
    [
        ("", None, "no display (DISPLAY is not set); use --no-window"),
        ("nonsense", "import os; os.abort()", "cannot open the display nonsense; use --no-window"),
        ("unused", NO_LIBGL, "cannot load libGL.so.1; on Debian or Ubuntu run: sudo apt install"),
        ("unused", HEADLESS, "pip uninstall -y opencv-python-headless"),
    ],
    ids=["no display", "Qt aborts", "no libGL", "headless"],
)
def test_no_window_to_be_had_gives_one_line(
    clip, tmp_path, monkeypatch, capfd, display, fake_opencv, advice
):
    monkeypatch.setattr("pipelines.live.window.NEEDS_DISPLAY", True)
    monkeypatch.setenv("DISPLAY", display)
    monkeypatch.delenv("WAYLAND_DISPLAY", raising=False)
    monkeypatch.chdir(tmp_path)
    if fake_opencv:
        (tmp_path / "cv2.py").write_text(fake_opencv)
        monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    assert main(["preview", str(clip), "--pipeline", "e16", "--record", "a.lqv"]) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert advice in line
    assert not (tmp_path / "a.lqv").exists()


def test_the_source_is_never_recorded_over(clip):
    before = clip.read_bytes()
    assert main(["preview", str(clip), "--no-window", "--record", str(clip), "--force"]) == 2
    assert clip.read_bytes() == before


@pytest.mark.parametrize(
    ("text", "seekable", "keyint"),
    [("hybrid", True, 250), ("hybrid", False, 10**9), ("hybrid:keyint=30", False, 30)],
)
def test_regular_key_frames_are_for_recordings_or_on_request(text, seekable, keyint):
    chain = Switchboard(text, seekable=seekable).chain
    assert chain.stages[0].keyint == keyint
    assert str(10**9) not in label(chain)


def test_a_chain_s_own_options_hold_in_any_letter_case():
    coder = Switchboard("Hybrid:Preset=fast:KEYINT=30", seekable=False).chain.coder
    assert (coder.preset, coder.keyint) == ("fast", 30)
