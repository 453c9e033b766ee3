from pathlib import Path

import numpy as np
import pytest

from codec import Hybrid
from pipelines import read_packets, read_video, write_video
from pipelines.cli import main
from tests.codec.moving_pictures import pan


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video(pan(128, 64, 12), "a.y4m")


def encode(flags):
    return main(f"encode a.y4m --preset realtime {flags}".split())


@pytest.mark.parametrize(
    ("flags", "numbers"),
    [
        ("--key-frames 0.2,0.1", [0, 3, 6]),
        ("--key-frames 0.11 --key-frames 0.12,00:00.3", [0, 4, 9]),
        ("--key-frames 0.1 --start 0.2", [0, 3]),
        ("--key-frames 0.1 --bitrate 200k", [0, 3]),
    ],
)
def test_key_frames_come_at_or_after_their_times(flags, numbers):
    assert encode(flags) == 0
    assert [number for number, packet in enumerate(read_packets("a.lqv")) if packet.key] == numbers


def test_a_time_beyond_the_end_gets_a_notice(capsys):
    assert encode("--key-frames 5") == 0
    assert "no key frame at 5 s" in capsys.readouterr().err


def test_regions_are_a_map_in_which_the_later_one_holds():
    assert encode("--roi 0,0,96,64:-6 --roi 64,32,64,32:4") == 0
    offsets = np.array([[-6, -6, -6, 0], [-6, -6, 4, 4]])
    frames = [frame.steered(qp_offset=offsets) for frame in read_video("a.y4m")]
    wanted = frames | Hybrid(preset="realtime")
    assert [packet.data for packet in read_packets("a.lqv")] == [packet.data for packet in wanted]


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--key-frames 1,soon", "'soon' is none"),
        ("--key-frames=-1", "times from 0 on"),
        ("--roi 1,2,3:4", "X,Y,W,H:QP_OFFSET"),
        ("--roi 0,0,0,8:4", "is empty"),
        ("--roi 0,0,8,8:60", "from -51 to 51"),
        ("--roi 100,0,29,8:4", "outside the picture, which is 128x64"),
        ("--roi 0,0,8,8:4 --pipeline hybrid:block_qp=false", "needs a qp for each block"),
        ("--roi 0,0,8,8:4 --lossless", "--roi cannot go with it"),
    ],
)
def test_a_bad_request_is_refused_and_leaves_no_file(flags, words, capsys):
    assert encode(flags) == 2
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["a.y4m"]
