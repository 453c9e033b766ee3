"""The real window on a virtual display, worked with real key presses."""

import json
import subprocess
import time
from dataclasses import replace
from fractions import Fraction
from io import BytesIO

import cv2
import numpy as np
import psutil
import pytest

from codec import Frame, parse_chain
from pipelines import read_lqv, read_packets, read_video, write_lqv
from pipelines.lqv.writer import LqvWriter

# A 128x96 frame is shown at twice its size, in the middle of its share of the window.
ROWS = slice(32, 224)
SOURCE, RESULT, ALONE = (ROWS, slice(150, 406)), (ROWS, slice(694, 950)), (ROWS, slice(422, 678))
QUICK = "dpcm:motion=true"


def distance(shown, frame):
    """The mean difference between a panel and a frame, in 8-bit levels."""
    return np.abs(
        cv2.resize(shown, (128, 96), interpolation=cv2.INTER_AREA) - frame.to_rgb()
    ).mean()


def numbered_frames(count, rate):
    """Frame n is a flat grey of level 16 + 4n."""
    levels = (np.full((96, 128), 16 + 4 * number, np.uint8) for number in range(count))
    return [Frame.from_array(level, pts, frame_rate=rate) for pts, level in enumerate(levels)]


def number_shown(desktop):
    return round((desktop.screenshot()[ALONE].mean() - 16) / 4)


def test_the_preview_shows_both_pictures_and_obeys_every_key(desktop, clip, tmp_path):
    options = ["--loop", "--qp", "26", "--record", "out.lqv", "--report", "out.json"]
    process = desktop.start("preview", clip, *options)
    desktop.await_title("preview - hybrid")
    desktop.press("Up", "qp=24")
    desktop.press("space", "paused")

    frames = list(read_video(clip))

    def both_pictures():
        shown = desktop.screenshot()
        frame = min(frames, key=lambda frame: distance(shown[SOURCE], frame))
        return max(distance(shown[SOURCE], frame), distance(shown[RESULT], frame)) < 7

    desktop.until(both_pictures)
    for key, view in {"e": "error", "m": "blocks", "b": "bits"}.items():
        before = desktop.screenshot()[RESULT]
        desktop.press(key, f"{view} view")
        desktop.until(lambda old=before: np.abs(desktop.screenshot()[RESULT] - old).mean() > 15)
    desktop.press("s")
    desktop.until(lambda: cv2.imread(str(tmp_path / "lqv-snapshot-001.png")) is not None)
    snapshot = cv2.imread(str(tmp_path / "lqv-snapshot-001.png"))[..., ::-1]
    assert np.array_equal(snapshot[RESULT], desktop.screenshot()[RESULT])

    desktop.press("h", "cache view")
    desktop.press("space", "realtime - cache view")
    desktop.press("c", ",e16,")
    desktop.press("c", ",cache-vq,")

    def shows_cache_hits():
        red, green, _ = np.moveaxis(desktop.screenshot()[RESULT], 2, 0)
        return (green > red + 60).any()

    desktop.until(shows_cache_hits)
    desktop.press("c", "hdct")
    desktop.press("x", "quincunx,hdct")
    desktop.press("Down", "qp=26")
    desktop.press("q")
    assert process.wait(60) == 0

    headers = [packet.header for packet in read_packets(tmp_path / "out.lqv", strict=True)]
    chains = dict.fromkeys(",".join(stage.name for stage in h.stages) for h in headers)
    assert list(chains) == [
        "hybrid",
        "dpcm,e16,range",
        "dpcm,cache-vq,range",
        "hdct,e16,range",
        "quincunx,hdct,e16,range",
    ]
    report = json.loads((tmp_path / "out.json").read_text())
    assert report["frames"] == sum(1 for _ in read_lqv(tmp_path / "out.lqv", strict=True))


@pytest.mark.parametrize("ending", ["close", "kill"])
def test_no_process_outlives_the_window_or_the_command(desktop, tmp_path, ending):
    write_lqv(numbered_frames(2, 1) | parse_chain(QUICK), tmp_path / "a.lqv")
    process = desktop.start("play", "a.lqv", "--loop")
    desktop.await_title("a.lqv")
    (child,) = psutil.Process(process.pid).children()
    desktop.click_close() if ending == "close" else process.kill()
    assert process.wait(60) == (0 if ending == "close" else -9)
    deadline = time.monotonic() + 60
    while desktop.title() or not has_ended(child):
        assert time.monotonic() < deadline
        time.sleep(0.1)


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_the_player_steps_and_seeks_in_a_file_that_was_cut(desktop, tmp_path):
    whole = BytesIO()
    write_lqv(numbered_frames(41, 2) | parse_chain(QUICK, qp=4, keyint=8), whole)
    (tmp_path / "a.lqv").write_bytes(whole.getvalue()[:-4])
    process = desktop.start("play", "a.lqv", "--paused")
    desktop.await_title("paused at 0:00.00")
    moves = [("period", 1), ("Right", 11), ("comma", 10), ("Up", 40), ("Left", 30), ("Home", 0)]
    for key, number in moves:
        desktop.press(key, f"paused at 0:{number / 2:05.2f}")
        desktop.until(lambda number=number: number_shown(desktop) == number)
    desktop.press("Up", "0:20.00")
    desktop.press("space")
    assert process.wait(60) == 3


def test_the_player_turns_the_picture_upright(desktop, tmp_path):
    upright = np.zeros((96, 128, 3), np.uint8)
    upright[:48, :64], upright[48:, 64:] = (220, 30, 30), (30, 30, 220)
    frame = Frame.from_array(np.rot90(upright[:, ::-1], -1))
    frame = replace(frame, format=replace(frame.format, rotation=90, mirrored=True))
    write_lqv([frame] | parse_chain(QUICK, qp=10), tmp_path / "a.lqv")
    desktop.start("play", "a.lqv", "--paused")
    desktop.await_title("paused at")
    desktop.until(lambda: distance(desktop.screenshot()[ALONE], Frame.from_array(upright)) < 5)


def test_the_player_joins_a_pipe_at_its_next_key_frame(desktop):
    stream, ends = BytesIO(), []
    writer = LqvWriter(stream)
    for packet in numbered_frames(12, Fraction(20)) | parse_chain(QUICK, qp=4, keyint=6):
        writer.write(packet)
        ends.append(writer.size)
    writer.finish()
    process = desktop.start("play", "-", stdin=subprocess.PIPE, bufsize=0)
    desktop.await_title("lqv play")
    start = ends[2] + 1
    for number in (6, 7, 11):
        process.stdin.write(stream.getvalue()[start : ends[number]])
        start = ends[number]
        desktop.until(lambda number=number: number_shown(desktop) == number)
    process.stdin.write(stream.getvalue()[start:])
    process.stdin.close()
    assert process.wait(60) == 0
