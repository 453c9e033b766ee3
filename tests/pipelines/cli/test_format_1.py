"""`lqv encode --format 1` uses only what lqv 1.0 reads, and `lqv info` tells the formats apart."""

import io
import json
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import pytest

from bitstream.chunks import AUDIO, SYNC, ChunkReader
from codec import VideoFormat
from codec.groups import HybridQuantizer
from codec.registry import STAGES
from pipelines import read_lqv, read_packets, write_lqv, write_video
from pipelines.lqv.header import MORE_SAMPLINGS
from tests.codec.hybrid import screens
from tests.conformance.digest import STREAMS, expected
from tests.pipelines.recordings import lqv
from tests.pipelines.samples import Stored, make_film, make_movie, noise

pytestmark = pytest.mark.usefixtures("in_folder")
SMALL = VideoFormat(32, 24)


def additions_in(name):
    """By the table in docs/format.md."""
    chunks = list(ChunkReader(io.BytesIO(Path(name).read_bytes())))
    stages = [stage for packet in read_packets(name) for stage in packet.header.stages]
    found = {
        "chunks": any(chunk.tag > AUDIO for chunk in chunks),
        "sampling": any(c.tag == SYNC and MORE_SAMPLINGS.encode() in c.body for c in chunks),
        "tools": any(
            s.name == "hybrid" and int.from_bytes(s.attachment, "little") > 1023 for s in stages
        ),
    }
    return {addition for addition, is_used in found.items() if is_used}


def format_told(name, capsys):
    capsys.readouterr()
    assert lqv(f"info {name} --json") == 0
    return json.loads(capsys.readouterr().out)["format"]


def film():
    return make_film("film.mkv")


def sound_in_422():
    return make_movie("422.mkv", codec="ffv1", pixels="yuv422p", count=3, audio=["flac"])


def resting_screen():
    *frames, last = screens.frames_of(screens.desktop(72, 66, 3), VideoFormat(72, 66))
    write_lqv([*frames, replace(last, duration=Fraction(2))] | Stored(), "screen.lqv")
    return "screen.lqv"


def rgb():
    write_video(noise(1, SMALL), "rgb.png")
    return "rgb.png"


@pytest.mark.parametrize(
    ("source", "options", "additions", "notice"),
    [
        (film, "", {"tools", "chunks"}, "subtitles or attachments or chapters or tags"),
        (film, "--pipeline e16", {"chunks"}, "cannot hold subtitles"),
        (film, "--pipeline median,hybrid --max-bitrate 50k", {"tools", "chunks"}, "chapters"),
        (sound_in_422, "", {"tools", "sampling"}, "yuv444p"),
        (sound_in_422, "--target-vmaf 90 --size 48x36", {"tools", "sampling"}, "yuv444p"),
        (resting_screen, "", {"tools", "chunks"}, "cannot hold the last frame's own duration"),
        (rgb, "", {"tools"}, "yuv444p"),
    ],
)
def test_what_format_2_adds_stays_out(source, options, additions, notice, capsys):
    name = source()
    assert lqv(f"encode {name} 2.lqv {options} --format 2") == 0
    assert (additions_in("2.lqv"), format_told("2.lqv", capsys)) == (additions, 2)
    assert lqv(f"encode {name} 1.lqv {options} --format 1") == 0
    assert notice in capsys.readouterr().err
    assert (additions_in("1.lqv"), format_told("1.lqv", capsys)) == (set(), 1)
    one, two = (read_lqv(f"{number}.lqv", audio=True) for number in (1, 2))
    assert [frame.time for frame in one] == [frame.time for frame in two]
    assert list(one.audio.take()) == list(two.audio.take())


def test_it_holds_for_each_of_several_inputs():
    assert lqv(f"encode {film()} {sound_in_422()} --out-dir out --format 1") == 0
    assert [additions_in(path) for path in Path("out").iterdir()] == [set(), set()]


class Own(HybridQuantizer):
    name = "own"


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("1 --lossless", "format 1 has no lossless coder"),
        ("1 --pipeline lossless", "format 1 has no lossless coder"),
        ("1 --grain", "format 1 has no grain"),
        ("1 --pipeline hybrid:screen=true", "format 1 has no screen"),
        ("1 --pipeline hybrid,own", "in format 1 no stage follows it, so not own"),
        ("1 --pipeline hybrid:format=2", "format is given twice"),
        ("1 --pixel-format yuv422p", "format 1 has no 4:2:2"),
        ("mp4", "1 to 3, not mp4"),
    ],
)
def test_what_it_cannot_hold_is_refused(options, cause, capsys, monkeypatch):
    monkeypatch.setitem(STAGES, "own", Own)
    assert lqv(f"encode {rgb()} out.lqv --format {options}") == 2
    assert cause in capsys.readouterr().err
    assert not Path("out.lqv").exists()


def test_info_tells_the_format_of_each_conformance_stream(capsys):
    formats = {"hybrid-3-": 3, "hybrid-2-": 2, "lossless-": 2, "extras-": 2, "": 1}
    told = {name: format_told(STREAMS / name, capsys) for name in expected()}
    assert told == {name: next(formats[s] for s in formats if name.startswith(s)) for name in told}
