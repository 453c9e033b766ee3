import threading
import time
from contextlib import closing

import cv2
import numpy as np
import pytest

from pipelines import read_lqv, read_video
from pipelines.cli import main
from pipelines.media.devices.camera import every_camera_frame


@pytest.mark.parametrize("shape", [(48, 64, 3), (33, 47, 3), (18, 22, 3)])
def test_frames_have_the_size_and_colours_that_the_camera_gives(fake_camera, shape):
    fake_camera.shape = shape
    with closing(every_camera_frame(0)) as frames:
        first, second = next(frames), next(frames)
    assert first.to_rgb().shape == shape
    assert np.abs(first.to_rgb()[10:] - (200, 40, 30)).max() <= 2
    assert first.pts == 0 < second.pts
    assert fake_camera.wishes[cv2.CAP_PROP_FRAME_HEIGHT] == 720
    assert fake_camera.released


def test_a_slow_reader_gets_the_newest_frame(fake_camera):
    with read_video("camera:0") as frames:
        next(frames)
        while fake_camera.given < 30:
            time.sleep(0.01)
        assert next(frames).to_rgb()[0, 0, 0] >= 27
    assert fake_camera.released


@pytest.mark.parametrize(
    ("nodes", "opens", "advice"),
    [
        ([], False, "there is no camera 1; plug one in"),
        (["video0", "video2"], False, "try camera 0 or 2"),
        (["video1"], False, "close the program that is using it"),
        (["video1"], True, "close the program that is using it"),
    ],
)
def test_a_missing_or_busy_camera_gives_one_line(
    fake_camera, tmp_path, capfd, nodes, opens, advice
):
    for node in nodes:
        (tmp_path / node).touch()
    fake_camera.opens, fake_camera.pictures = opens, 0
    assert main(["preview", "1", "--no-window", "--pipeline", "dpcm"]) == 1
    (line,) = capfd.readouterr().err.splitlines()
    assert advice in line
    assert fake_camera.released


def test_encode_takes_a_camera(fake_camera, tmp_path):
    target = tmp_path / "a.lqv"
    assert main(["encode", "camera:0", str(target), "--pipeline", "dpcm", "--frames", "3"]) == 0
    assert sum(1 for _ in read_lqv(target, strict=True)) == 3
    assert fake_camera.released


@pytest.mark.parametrize(
    "command", [["preview", "--no-window", "--record"], ["encode", "camera:0"]], ids=lambda c: c[0]
)
def test_a_camera_is_opened_on_the_main_thread_as_macos_demands(
    fake_camera, monkeypatch, tmp_path, command
):
    def open_as_macos(index):
        fake_camera.opens = threading.current_thread() is threading.main_thread()
        return fake_camera

    monkeypatch.setattr(cv2, "VideoCapture", open_as_macos)
    assert main([*command, str(tmp_path / "a.lqv"), "--pipeline", "pcm", "--frames", "2"]) == 0


@pytest.mark.parametrize(
    "command", [["preview", "--no-window", "--record"], ["encode", "camera:0"]], ids=lambda c: c[0]
)
def test_unplugging_leaves_a_whole_recording(fake_camera, tmp_path, capfd, command):
    target, read = tmp_path / "a.lqv", fake_camera.read

    def read_until_something_is_written():
        if any(file.stat().st_size for file in tmp_path.glob("a.lqv*")):
            return False, None
        return read()

    fake_camera.read = read_until_something_is_written
    assert main([*command, str(target), "--pipeline", "dpcm"]) == 1
    assert "plug it in" in capfd.readouterr().err.splitlines()[-1]
    assert sum(1 for _ in read_lqv(target, strict=True)) > 0
    assert fake_camera.released
