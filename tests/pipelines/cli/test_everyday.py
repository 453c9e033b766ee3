"""What people who come from FFmpeg or HandBrake type first."""

import re
import shutil
from pathlib import Path

import pytest

from codec import Hybrid, VideoFormat
from pipelines import read_video, write_video
from pipelines.cli import main
from pipelines.cli.app import COMMANDS
from tests.pipelines.recordings import lqv
from tests.pipelines.samples import make_movie, noise, pictures

FRAMES = noise(4, VideoFormat(16, 16))


@pytest.fixture(autouse=True)
def videos(in_folder):
    Path("sub").mkdir()
    for name in ("a.y4m", "b.mkv", "sub/b.mkv", "sub/my.clip.mkv", "sub/shot_%03d.png"):
        write_video(FRAMES, name)


def made():
    return sorted(path.as_posix() for path in Path().rglob("*.lqv"))


@pytest.mark.parametrize(
    ("source", "target"),
    [
        ("a.y4m", "a.lqv"),
        ("sub/my.clip.mkv", "sub/my.clip.lqv"),
        ("sub/shot_%03d.png", "sub/shot.lqv"),
    ],
)
def test_the_output_is_named_after_the_input(source, target, capsys):
    assert lqv(f"encode {source} --pipeline stored") == 0
    assert made() == [target]
    assert pictures(read_video(target)) == pictures(read_video(source))
    assert str(Path(target)) in capsys.readouterr().out


@pytest.mark.parametrize("second", ["b.mkv", "c.avi", "c.ts", "no-extension", "c.yuv"])
def test_a_second_video_is_never_the_output(second, capsys):
    shutil.copy(make_movie("c.mp4"), second)
    before = Path(second).read_bytes()
    assert lqv(f"encode a.y4m {second} --pipeline stored --force") == 2
    assert Path(second).read_bytes() == before
    assert "--out-dir" in capsys.readouterr().err


def test_an_output_may_have_any_other_name_and_be_replaced():
    for count in (4, 2):
        assert lqv(f"encode a.y4m out.bin --pipeline stored --frames {count} --force") == 0
        assert pictures(read_video("out.bin")) == pictures(FRAMES[:count])


def test_many_are_encoded_past_bad_ones_and_summed_up(capsys):
    Path("bad.mp4").write_text("no video")
    assert lqv("encode bad.mp4 a.y4m gone.mov b.mkv --out-dir new/out --pipeline stored") == 1
    assert made() == ["new/out/a.lqv", "new/out/b.lqv"]
    out, err = capsys.readouterr()
    size = sum(Path(name).stat().st_size for name in made())
    assert f"encoded 2 of 4: 8 frames, {size:,} bytes" in out
    assert out.endswith("failed: bad.mp4, gone.mov\n")
    assert [line.split(": ")[2] for line in err.splitlines()] == ["bad.mp4", "gone.mov"]


def test_videos_of_one_name_do_not_replace_each_other():
    shutil.copy("a.y4m", "b.y4m")
    assert lqv("encode b.* sub/b.mkv b.mkv --out-dir out --pipeline stored --force") == 0
    assert made() == ["out/b.mkv-2.lqv", "out/b.mkv.lqv", "out/b.y4m.lqv"]


def test_a_cut_video_among_many_is_kept_and_gives_status_3(capsys):
    Path("a.y4m").write_bytes(Path("a.y4m").read_bytes()[:-9])
    assert lqv("encode a.y4m b.mkv --out-dir out --pipeline stored") == 3
    assert pictures(read_video("out/a.lqv")) == pictures(FRAMES[:3])
    assert "damaged: a.y4m" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("encode a.y4m b.mkv sub/b.mkv", "add --out-dir"),
        ("encode a.y4m b.mkv --out-dir out --report r.json", "for one video"),
        ("encode -", "name the output"),
        ("encode a.y4m --crf 23", "use --qp"),
        ("encode a.y4m --crf=23", "use --qp"),
        ("encode a.y4m -crf 23", "use --qp"),
        ("preview a.y4m --crf 23", "use --qp"),
        ("decode a.lqv a.mp4 --crf 23", "No such option"),
        ("decode a.lqv a.mp4 -ss 5", "use --start"),
        ("encode -i a.y4m a.lqv", "name the input first"),
        ("encode a.y4m --start 1:60", "00:01:30"),
        ("encode a.y4m --start 1:02:03.5", "ends before 3723.5 s"),
        ("encode a.y4m --duration 0", "more than zero"),
        ("encode a.y4m --size -1x-1", "at least 1x1"),
        ("encode a.y4m --size large", "720p"),
    ],
)
def test_a_wrong_call_gets_one_line_that_says_what_to_do(line, message, capsys):
    assert lqv(line) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert made() == []


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_no_type_names(command, capsys):
    assert main([command, "--help"]) == 0
    assert not re.findall(r"<\S+>|\[\[|[<>]=|\bNone\b|\[required\]", capsys.readouterr().out)


def test_the_defaults_that_help_shows_are_those_that_apply(capsys):
    assert lqv("encode --help") == 0
    text = " ".join(capsys.readouterr().out.split())
    hybrid = Hybrid()
    for flag in ("qp", "preset", "keyint"):
        shown = re.search(rf"--{flag} [^\[]*\[default: (\w+)\]", text)[1]
        assert shown == str(getattr(hybrid, flag))
