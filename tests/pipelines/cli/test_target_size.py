import os
from pathlib import Path

import pytest

from pipelines import read_packets, write_video
from pipelines.cli import main
from tests.codec.hybrid.test_capping import scenes
from tests.pipelines.samples import make_movie


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_video(scenes(6), "a.y4m")


def encode(words):
    return main(f"encode {words}".split())


@pytest.mark.parametrize(
    ("flags", "size"),
    [
        ("--target-size 9k --preset fast", 9000),
        ("--target-size 9KiB --preset realtime", 9216),
        ("--target-size 3000 --preset fast --keyint 12 --verify", 3000),
        ("--target-size 9k --preset fast --max-bitrate 50k", 9000),
        ("--target-size 0.02M --pipeline dpcm:motion=true", 20_000),
    ],
)
def test_the_file_takes_nearly_all_of_the_size(flags, size):
    assert encode(f"a.y4m {flags}") == 0
    assert 0.97 * size <= Path("a.lqv").stat().st_size <= size
    assert len(list(read_packets("a.lqv"))) == len(scenes(6))


def test_sound_counts(capsys):
    clip = Path(__file__).parents[3] / "testclips/realshort.mp4"
    assert encode(f"{clip} a.lqv --size 96x72 --preset fast --target-size 20k") == 0
    assert "video alone" in capsys.readouterr().out
    assert 0.97 * 20_000 <= Path("a.lqv").stat().st_size <= 20_000


def test_a_size_that_the_video_cannot_fill_is_said_first(capsys):
    assert encode("a.y4m --preset fast --target-size 25M") == 0
    (line,) = capsys.readouterr().err.splitlines()
    assert "may stay below 25,000,000 bytes" in line


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("a.y4m --target-size 300", "even at qp 51"),
        ("loud.mkv --target-size 2k", "--no-audio"),
        ("a.y4m --target-size big", "25M, 700MiB"),
        ("a.y4m --target-size 0", "25M, 700MiB"),
        ("a.y4m --target-size 9k --qp 27", "or a qp"),
        ("a.y4m --target-size 9k --bitrate 9k", "or a bitrate"),
        ("a.y4m --target-size 9k --target-vmaf 90", "or a target VMAF"),
        ("a.y4m --target-size 9k --lossless", "cannot go with it"),
        ("- a.lqv --target-size 9k", "a pipe"),
    ],
)
def test_what_cannot_work_is_refused_before_a_file_is_made(words, cause, capsys):
    make_movie("loud.mkv", audio=["aac"])
    assert encode(words) == 2
    assert cause in capsys.readouterr().err
    assert sorted(os.listdir()) == ["a.y4m", "loud.mkv"]
