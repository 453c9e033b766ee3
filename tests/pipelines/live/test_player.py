import time
from dataclasses import replace

import numpy as np
import pytest

from codec import Frame, parse_chain
from pipelines import read_video, write_lqv
from pipelines.live import playback
from pipelines.live.original import Original
from pipelines.live.playback import Broadcast, Recording
from pipelines.live.player import Player


class Onlooker:
    """Stands in for the window, and notes when each frame came."""

    def __init__(self, patience=100):
        self.seen, self.patience = [], patience

    @property
    def closed(self):
        return len(self.seen) >= self.patience

    def presses(self, timeout):
        time.sleep(max(timeout, 0))
        return []

    def show(self, scene, on_screen=None):
        if on_screen:
            self.seen.append((time.perf_counter(), scene))


def test_no_frame_is_left_out_or_shown_before_its_time(clip, tmp_path):
    times = [0, 1, 2, 7, 8, 10]
    frames = [frame for frame in read_video(clip) if frame.pts in times]
    write_lqv(frames | parse_chain("e16"), tmp_path / "a.lqv")
    window = Onlooker()
    Player(Recording(tmp_path / "a.lqv"), window, Original(str(clip))).run()
    assert [scene.decoded.pts for _, scene in window.seen] == times
    assert [scene.source.pts for _, scene in window.seen] == times
    for moment, scene in window.seen:
        assert moment - window.seen[0][0] > scene.decoded.time - 0.1


@pytest.mark.parametrize("chain", ["hybrid:preset=fast:keyint=9", "quincunx,dpcm:keyint=9"])
def test_each_frame_shows_its_type_qp_and_bytes(clip, tmp_path, chain):
    packets = list(read_video(clip) | parse_chain(chain))
    write_lqv(packets, tmp_path / "a.lqv")
    packets.sort(key=lambda packet: packet.pts)
    window = Onlooker()
    Player(Recording(tmp_path / "a.lqv"), window).run()
    shown = [dict(scene.figures) for _, scene in window.seen]
    assert [(each["type"], int(each["QP"]), int(each["bytes"])) for each in shown] == [
        (packet.frame_type, packet.qp, len(packet.data)) for packet in packets
    ]


def test_a_loop_gives_the_last_frame_its_time(clip, tmp_path):
    write_lqv(read_video(clip).first(1) | parse_chain("e16"), tmp_path / "a.lqv")
    window = Onlooker(patience=4)
    Player(Recording(tmp_path / "a.lqv"), window, loop=True).run()
    assert window.seen[-1][0] - window.seen[0][0] > 2 / 20


def test_the_original_follows_a_seek_backwards(clip):
    frames, original = list(read_video(clip)), Original(str(clip))
    assert [original.at(frames[pts]).pts for pts in (9, 3, 11, 0)] == [9, 3, 11, 0]


@pytest.mark.parametrize(("speed", "lag"), [(1, 1.0), (3, 0)], ids=["camera", "file"])
def test_only_a_stream_that_comes_at_its_own_pace_is_caught_up_with(monkeypatch, speed, lag):
    stream = Broadcast("-")
    for number in range(121):
        monkeypatch.setattr(playback.time, "perf_counter", lambda n=number: 100 + n / 30 / speed)
        stream.note_arrival(number / 30)
    frame = replace(Frame.from_array(np.zeros((2, 2), np.uint8)), pts=90)
    assert stream.lag(frame) == lag
