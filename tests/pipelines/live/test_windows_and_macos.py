"""The camera, the window and the clock, against stand-ins that behave as those systems do."""

import os
import queue
import sys
import time
from contextlib import closing
from itertools import islice
from types import SimpleNamespace
from unittest.mock import Mock, call

import cv2
import numpy as np
import pytest

from codec import Frame
from pipelines.cli import main
from pipelines.live import timers, window_process
from pipelines.live.capture import open_capture
from pipelines.live.figures import DelayMeter
from pipelines.live.scene import Scene
from pipelines.media.devices import camera, macos
from pipelines.media.devices.camera import every_camera_frame

ASKING = "OpenCV: not authorized to capture video (status 0), requesting...\n"
DENIED = "OpenCV: camera access has been denied. Either run 'tccutil reset Camera'\n"
MISSING = "OpenCV: out device of bound (0-0): 1\n"


def test_times_do_not_come_from_a_clock_that_ticks(fake_camera, monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 0.0)
    with closing(every_camera_frame(0)) as frames:
        assert min(np.diff([frame.pts for frame in islice(frames, 4)])) >= 4
    meter = DelayMeter()
    with open_capture("0") as capture:
        capture.toggle_pause()
        moment = capture.feed.take().moment
    time.sleep(0.003)
    meter.add(moment)
    assert 3 <= meter.percentile(100) <= 1000 * (time.perf_counter() - moment) + 0.1


def test_windows_is_asked_for_short_ticks_and_only_for_a_while(monkeypatch):
    monkeypatch.setattr(timers, "sys", SimpleNamespace(platform="win32"))
    monkeypatch.setattr(timers, "ctypes", ctypes := Mock())
    with pytest.raises(KeyboardInterrupt), timers.fine_timers():
        raise KeyboardInterrupt
    assert ctypes.windll.winmm.mock_calls == [call.timeBeginPeriod(1), call.timeEndPeriod(1)]


@pytest.mark.parametrize(("backend", "asks_for_jpeg"), [("MSMF", False), ("V4L2", True)])
def test_media_foundation_is_spared_what_it_refuses_or_is_slow_at(
    fake_camera, monkeypatch, backend, asks_for_jpeg
):
    fake_camera.backend, name = backend, "OPENCV_VIDEOIO_MSMF_ENABLE_HW_TRANSFORMS"
    monkeypatch.delenv(name, raising=False)
    with closing(every_camera_frame(0)) as frames:
        next(frames)
    assert (cv2.CAP_PROP_FOURCC in fake_camera.wishes) == asks_for_jpeg
    assert os.environ[name] == "0"


@pytest.fixture
def on_a_mac(fake_camera, monkeypatch, tmp_path, capfd):
    """Records from a camera whose first opens fail with these complaints."""
    monkeypatch.setattr(camera, "IS_MAC", True)
    monkeypatch.setattr(camera, "LINUX_DEVICES", None)
    monkeypatch.setattr(macos, "RETRY_SECONDS", 0.01)

    def record(complaints):
        def open_camera(index):
            os.write(2, (complaint := next(complaints, "")).encode())
            fake_camera.opens = not complaint
            return fake_camera

        monkeypatch.setattr(cv2, "VideoCapture", open_camera)
        target = str(tmp_path / "a.lqv")
        status = main(["encode", "camera:0", target, "--pipeline=stored", "--frames=2"])
        return status, capfd.readouterr().err

    return record


def test_a_mac_s_first_use_waits_for_the_permission(on_a_mac, stored):
    status, said = on_a_mac(iter([ASKING] * 5))
    assert status == 0 and said.count("allow it") == 1 and "OpenCV" not in said


@pytest.mark.parametrize("complaints", [[DENIED], [MISSING], [ASKING, DENIED], [ASKING] * 1000])
def test_a_mac_s_refusal_or_silence_ends_the_wait(on_a_mac, stored, monkeypatch, complaints):
    monkeypatch.setattr(macos, "PROMPT_SECONDS", 0.1)
    status, said = on_a_mac(iter(complaints))
    assert status == 1 and "privacy settings" in said.splitlines()[-1]
    assert len(said.splitlines()) == 1 + (ASKING in complaints)


def test_only_the_warning_about_twin_classes_is_held_back(monkeypatch, tmp_path, capfd):
    lines = b"objc[7]: Class AVFFrameReceiver is implemented in both a and b.\nsomething else\n"
    (tmp_path / "cv2.py").write_text(f"import os; os.write(2, {lines})")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "cv2")
    macos.import_opencv_beside_av()
    assert capfd.readouterr().err.split() == ["something", "else"]


@pytest.fixture
def highgui():
    """OpenCV's window functions, for a window that is open and in which no key is pressed."""
    return Mock(
        **{"pollKey.return_value": -1, "getWindowProperty.return_value": 1},
        WINDOW_NORMAL=0,
        WINDOW_GUI_NORMAL=0,
    )


def test_the_window_polls_once_for_each_frame_and_never_waits(highgui, monkeypatch):
    monkeypatch.setattr(window_process, "STRETCHES", False)
    requests, replies = queue.SimpleQueue(), []
    for request in (*[Scene("a")] * 5, None):
        requests.put(request)
    window_process.serve(window_process.Screen(highgui, replies.append), requests, replies.append)
    assert [reply.kind for reply in replies] == ["shown"] * 5
    assert highgui.pollKey.call_count == 5 and not highgui.waitKeyEx.called


@pytest.mark.parametrize("size", [(1920, 500), (600, 900), (0, 0)])
def test_a_window_that_stretches_keeps_a_square_square(highgui, monkeypatch, size):
    monkeypatch.setattr(window_process, "STRETCHES", True)
    highgui.getWindowImageRect.return_value = (0, 0, 1100, 400)
    screen = window_process.Screen(highgui, print)
    screen.show(Scene("a", Frame.from_array(np.full((96, 96, 3), (255, 0, 0), np.uint8))))
    highgui.getWindowImageRect.return_value = (0, 0, *size)  # The user drags it during a pause.
    assert screen.attend()
    image = highgui.imshow.call_args.args[1]
    blue, _, red = cv2.split(cv2.resize(image, size) if all(size) else image)
    _, _, width, height = cv2.boundingRect(np.uint8((red > 200) & (blue < 50)))
    assert width > 50 and abs(width - height) <= 2
