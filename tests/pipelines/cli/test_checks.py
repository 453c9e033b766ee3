"""`lqv trace`, and `lqv encode --verify` and `--trace`."""

from pathlib import Path

import pytest

from codec import Hybrid, VideoFormat
from codec.hybrid.decoder import stream as decoding
from codec.hybrid.tools import TRANSFORM_SPLITS
from pipelines import read_packets, write_lqv, write_video
from tests.codec.hybrid.material import footage
from tests.pipelines.recordings import lqv

FRAMES = list(footage(VideoFormat(75, 70), 6, noise=3))


@pytest.fixture(autouse=True)
def clip(in_folder):
    write_video(FRAMES, "in.y4m")


def test_the_encoder_and_the_decoder_write_the_same_trace(capsys):
    assert lqv("encode in.y4m plain.lqv") == 0
    assert lqv("encode in.y4m out.lqv --verify --trace wrote.txt") == 0
    assert Path("out.lqv").read_bytes() == Path("plain.lqv").read_bytes()
    capsys.readouterr()
    assert lqv("trace out.lqv") == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) > 500 and lines == Path("wrote.txt").read_text().splitlines()

    assert lqv("trace out.lqv --frame 3") == 0
    third = capsys.readouterr().out.splitlines()
    assert third and third == [line for line in lines if line.split()[0] == "3"]
    assert lqv("trace out.lqv --frame 6") == 2
    assert "there is no frame 6: the file has 6" in capsys.readouterr().err


def test_a_failed_check_leaves_the_trace_and_no_file(monkeypatch, capsys):
    monkeypatch.setattr(decoding, "tools_from_bytes", forgetting(decoding.tools_from_bytes))
    assert lqv("encode in.y4m out.lqv --verify --trace wrote.txt") == 1
    assert "differs from the encoder in frame 0, block" in capsys.readouterr().err
    assert "FOUR_UNITS" in Path("wrote.txt").read_text() and not Path("out.lqv").exists()


def forgetting(read_tools):
    return lambda data: read_tools(data) & ~TRANSFORM_SPLITS


@pytest.mark.parametrize(
    ("more", "reason"),
    [
        ("--trace out.lqv", "the trace needs a file of its own"),
        ("--trace a --report a", "the trace needs a file of its own"),
        ("--trace in.y4m --force", "also an input"),
        ("--trace a --lossless", "only the hybrid's encoder writes a trace"),
    ],
)
def test_a_trace_that_cannot_be_written_is_refused(capsys, more, reason):
    assert lqv(f"encode in.y4m out.lqv {more}") == 2
    assert reason in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["in.y4m"]


def test_packets_from_a_file_know_their_type_and_qp():
    coded = list(FRAMES | Hybrid(keyint=5))
    write_lqv(coded, "out.lqv")
    labels = [(packet.frame_type, packet.qp) for packet in read_packets("out.lqv")]
    assert labels == [(packet.frame_type, packet.qp) for packet in coded]
    assert {kind for kind, _ in labels} == set("IPB")
