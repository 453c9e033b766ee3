import json
import os
from pathlib import Path

import av
import numpy as np
import pytest

from codec import Hybrid
from codec.frame import VideoFormat
from pipelines import read_packets, read_video, write_lqv, write_video
from pipelines.cli import main
from tests.pipelines.samples import Stored, make_movie, noise, pictures

FRAMES = noise(12, VideoFormat(16, 16))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, stored):
    monkeypatch.chdir(tmp_path)
    write_video(FRAMES, "a.y4m")
    write_lqv(FRAMES | Stored(keyint=4), "a.lqv")


def lqv(line):
    return main(line.split())


def snapshot():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


def test_the_report_is_true_to_the_files(capsys):
    assert lqv("encode a.y4m b.lqv --pipeline dpcm --qp 30 --keyint 5 --report r.json") == 0
    assert lqv("decode b.lqv b.y4m") == 0
    report, size = json.loads(Path("r.json").read_text()), Path("b.lqv").stat().st_size
    assert (report["frames"], report["bytes"]) == (12, size)
    assert (report["kbps"], report["bpp"]) == pytest.approx((size * 8 / 400, size * 8 / 12 / 256))
    decoded = list(read_video("b.y4m"))
    for plane, key in enumerate(("psnr_y", "psnr_u", "psnr_v")):
        errors = [
            a.planes[plane] - b.planes[plane].astype(int)
            for a, b in zip(FRAMES, decoded, strict=True)
        ]
        assert report[key] == pytest.approx(10 * np.log10(255**2 / np.square(errors).mean()))
    assert "".join(row["type"] for row in report["per_frame"]) == "IPPPPIPPPPIP"
    assert 0 < size - sum(row["bytes"] for row in report["per_frame"]) < 40
    assert f"{size:,} bytes, {report['kbps']:.1f} kb/s" in capsys.readouterr().out


def test_tune_and_grain_reach_the_coder():
    cases = {"": {}, "--tune psnr": {"tune": "psnr"}, "--tune visual --grain": {"grain": True}}
    found = set()
    for flags, options in cases.items():
        assert lqv(f"encode a.y4m b.lqv --force {flags}") == 0
        datas = tuple(packet.data for packet in read_packets("b.lqv"))
        assert datas == tuple(packet.data for packet in read_video("a.y4m") | Hybrid(**options))
        found.add(datas)
    assert len(found) == len(cases)


def test_info_describes_the_file(capsys):
    assert lqv("info a.lqv --json") == 0
    facts = json.loads(capsys.readouterr().out)
    assert (facts["frames"], facts["key_frames"], facts["duration"]) == (12, 3, 0.4)
    assert facts["bytes"] == Path("a.lqv").stat().st_size == facts["container_bytes"] + 12 * 384
    assert lqv("info a.lqv") == 0
    assert "16x16 yuv420p at 30 fps" in capsys.readouterr().out


def test_start_and_frames_select_what_is_decoded():
    assert lqv("decode a.lqv b.mkv --start 0.2 --frames 3") == 0
    frames = list(read_video("b.mkv"))
    assert (pictures(frames), frames[0].time) == (pictures(FRAMES[6:9]), 0)


@pytest.mark.parametrize(
    ("encoding", "decoding", "tracks"), [("", "", 1), ("--no-audio", "", 0), ("", "--no-audio", 0)]
)
def test_audio_is_kept_unless_dropped(encoding, decoding, tracks):
    make_movie("a.mp4", audio=["aac"])
    assert lqv(f"encode a.mp4 b.lqv --pipeline stored {encoding}") == 0
    assert lqv(f"decode b.lqv b.mp4 {decoding}") == 0
    with av.open("b.mp4") as file:
        assert len(file.streams.audio) == tracks


def test_damage_is_named_with_status_3_and_strict_keeps_the_earlier_output(capsys):
    data = bytearray(Path("a.lqv").read_bytes())
    data[700] ^= 1
    Path("a.lqv").write_bytes(data)
    assert lqv("decode a.lqv b.y4m") == lqv("info a.lqv") == 3
    assert "3 of frames 1 to 3 are lost" in capsys.readouterr().err
    assert pictures(read_video("b.y4m"))[4:] == pictures(FRAMES[4:])
    before = snapshot()
    assert lqv("decode a.lqv b.y4m --strict --force") == 1
    assert snapshot() == before


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("encode none.mp4 b.lqv --pipeline stored", 1, "none.mp4: No such file"),
        ("encode none%d.png b.lqv --pipeline stored", 1, "No picture matches"),
        ("encode . b.lqv --pipeline stored", 1, "Is a directory"),
        ("encode a.y4m none/b.lqv --pipeline stored", 1, "none: No such folder"),
        ("encode a.y4m a.lqv --pipeline stored", 1, "a.lqv exists: replace it with --force"),
        ("encode a.y4m b.lqv --pipeline stored --report cut.lqv", 1, "cut.lqv exists"),
        ("encode a.y4m b.lqv --pipeline stored --report b.lqv", 2, "a file of its own"),
        ("encode a.lqv ./a.lqv --pipeline stored --force", 2, "also an input"),
        ("encode a.y4m link.lqv --pipeline stored --force", 2, "also an input"),
        ("encode a.y4m b.mp4 --pipeline stored", 2, "misnamed"),
        ("encode a.y4m b.lqv --pipeline stored --max-pixels 255", 1, "over the limit"),
        ("encode a.y4m b.lqv --pipeline dpcm --qp 52", 2, "from 0 to 51"),
        ("encode a.y4m b.lqv --bitrate fast", 2, "500k"),
        ("encode a.y4m b.lqv --tune film", 2, "visual"),
        ("encode a.y4m b.lqv --tune psnr --pipeline dpcm", 2, "tune"),
        ("encode a.y4m b.lqv --grain --lossless", 2, "grain"),
        ("encode a.y4m b.lqv --grain=much", 2, "does not take a value"),
        ("encode a.y4m b.lqv --grain --pipeline hybrid:format=1", 2, "format 1 has no grain"),
        ("encode a.y4m b.lqv --size 352", 2, "WIDTHxHEIGHT"),
        ("encode a.y4m b.lqv --pipeline stored --fps 0", 2, "frame rate"),
        ("encode a.y4m b.lqv --pipeline e61", 2, "no stage called"),
        ("encode a.y4m b.lqv --colour", 2, "No such option"),
        ("encode", 2, "Missing argument"),
        ("encode a.y4m", 1, "a.lqv exists"),
        ("decode a.y4m b.y4m", 1, "not an .lqv file"),
        ("decode cut.lqv b.y4m", 1, "cut"),
        ("decode a.lqv b.avi", 2, ".mkv, .mp4"),
        ("decode a.lqv a.y4m", 1, "exists"),
        ("decode a.lqv b.y4m --start 9", 2, "ends before 9 s"),
        ("decode a.lqv b.y4m --start inf", 2, "a time must be"),
        ("info a.y4m", 1, "not an .lqv file"),
        ("info cut.lqv", 1, "cut"),
        ("recode a.y4m", 2, "No such command"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(capsys, line, status, message):
    Path("cut.lqv").write_bytes(Path("a.lqv").read_bytes()[:99])
    os.link("a.y4m", "link.lqv")
    before = snapshot()
    assert lqv(line) == status
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert snapshot() == before


@pytest.mark.skipif(os.name != "posix", reason="links and modes are POSIX's")
def test_force_replaces_through_a_link_and_keeps_the_permissions():
    Path("link.lqv").symlink_to("a.lqv")
    Path("a.lqv").chmod(0o600)
    assert lqv("encode a.y4m link.lqv --pipeline stored --frames 2 --force") == 0
    assert pictures(read_video("a.lqv")) == pictures(FRAMES[:2])
    assert Path("a.lqv").stat().st_mode & 0o777 == 0o600
