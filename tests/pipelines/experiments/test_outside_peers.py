import json
import os
import re
import shutil
import subprocess
import sys
from itertools import pairwise

import pytest

from bitstream.errors import SettingError
from pipelines import Experiment

# Rounds each sample to a step and compresses the result. With "deep", it decodes to 10 bits.
CODEC = """
import array, json, sys, zlib
verb, source, target, *rest = sys.argv[1:]
data = open(source, "rb").read()
if verb == "encode":
    step = int(rest[0])
    data = zlib.compress(bytes(value // step * step for value in data))
    json.dump(rest, open("heard.json", "w"))
else:
    data = zlib.decompress(data)
    if rest == ["deep"]:
        data = array.array("H", [4 * value for value in data]).tobytes()
open(target, "wb").write(data)
"""
ENCODE = [sys.executable, "toy.py", "encode", "{input}.yuv", "{stream}", "{qp}"]
DECODE = [sys.executable, "toy.py", "decode", "{stream}", "{output}.yuv"]
# Takes the arguments of an ffmpeg with libaom, and has another AV1 encoder do the work.
FFMPEG = """#!{python}
import os, sys
words = sys.argv[1:]
if words == ["-encoders"]:
    print("ffmpeg version 0.1 V.... libaom-av1")
    sys.exit()
if "-typo" in words:
    sys.exit("Unrecognized option 'typo'.\\nError splitting the argument list: Option not found")
open({log!r}, "a").write(" ".join(words) + "\\n")
os.environ["SVT_LOG"] = "0"
import av
with av.open(words[words.index("-i") + 1]) as source, av.open(words[-1], "w", "ivf") as target:
    options = dict(crf=words[words.index("-crf") + 1], preset="10")
    stream = target.add_stream("libsvtav1", 30, options, width=96, height=72)
    for picture in (*source.decode(), None):
        target.mux(stream.encode(picture))
"""


@pytest.fixture
def clip(make_clip, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "toy.py").write_text(CODEC)
    return make_clip(tmp_path / "a.y4m", frames=3)


def toy(**keys):
    return {"name": "toy", "encode": ENCODE, "decode": DECODE, "qp": [4, 16]} | keys


def test_two_commands_are_a_peer(run_inline, clip, tmp_path):
    results, _ = run_inline(tmp_path, clip, peers=toy())
    coarse, fine = results.curve("toy", "a.y4m")
    # Rounding down to a step of n leaves a mean squared error of (n - 1)(2n - 1) / 6.
    qualities = [point.quality["psnr_y"] for point in (fine, coarse)]
    assert qualities == pytest.approx([42.7, 29.2], abs=0.7)
    assert coarse.bytes < fine.bytes < clip.stat().st_size
    deep, _ = run_inline(tmp_path, clip, peers=toy(decode=[*DECODE, "deep"]))
    assert [point.quality for point in deep.points] == [point.quality for point in results.points]


def test_commands_are_shown_first_and_no_shell_reads_them(run_inline, clip, tmp_path, caplog):
    def check_shown(*_):
        assert "toy will encode with: " in caplog.text and "toy will decode with: " in caplog.text
        shown.append((tmp_path / "heard.json").exists())

    shown, rest = [], "'$HOME; *' {width}x{HEIGHT} {frames} {pixel_format} {keyint} {mode} {{qp}}"
    encode = f"'{sys.executable}' {' '.join(ENCODE[1:])} {rest}"
    run_inline(tmp_path, clip, check_shown, peers=toy(encode=encode, qp=8), mode="all-intra")
    assert shown[0] is False
    heard = json.loads((tmp_path / "heard.json").read_text())
    assert heard == ["8", "$HOME; *", "96x72", "3", "yuv420p", "1", "all-intra", "{qp}"]


def test_a_command_that_cannot_hear_the_mode_is_named(clip, caplog):
    Experiment(clip, peers=toy(), mode="low-delay", metrics="psnr")
    assert caplog.messages == ["toy has no {mode}, so its command runs as written"]


def test_an_edited_script_is_measured_again(run_inline, clip, tmp_path):
    def measured():
        return len(run_inline(tmp_path, clip, peers=toy(qp=8))[1])

    assert (measured(), measured()) == (1, 0)
    (tmp_path / "toy.py").write_text(CODEC + "# edited\n")
    assert measured() == 1


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"encode": ENCODE[:-1]}, "encode: the command needs the placeholder {qp}"),
        ({"encode": [*ENCODE, "{qpp}"]}, "encode: there is no placeholder {qpp} here"),
        ({"decode": [*DECODE, "{input}"]}, "decode: there is no placeholder {input} here"),
        ({"decode": [*DECODE, ">", "log"]}, "no shell runs it"),
        ({"decode": "no-such-codec {stream} {output}"}, "there is no program 'no-such-codec'"),
        ({"decode": "toy.py {stream} {output}"}, "make it executable"),
        ({"decode": "toy.py '{stream} {output}"}, "never closed"),
        ({"encode": [*ENCODE, "{input}.y4m"]}, "{input} is written as .y4m and .yuv"),
        ({"crf": [1]}, "along crf or along qp, not both"),
    ],
)
def test_a_command_that_cannot_work_is_refused(clip, keys, message):
    with pytest.raises(SettingError, match=re.escape(message)):
        Experiment(clip, peers=toy(**keys))


@pytest.mark.parametrize(
    ("program", "reason"),
    [
        ("raise OSError('no licence')", "ended with status 1: OSError: no licence"),
        ("pass", "the decode command wrote nothing to {output}"),
        ("import sys; open(sys.argv[2], 'wb').write(bytes(10368))", "3 frames went in and 1 came"),
    ],
)
def test_a_failing_command_costs_its_point(run_inline, clip, tmp_path, program, reason):
    peer = toy(decode=[sys.executable, "-c", program, *DECODE[3:]], qp=8)
    (failure,) = run_inline(tmp_path, clip, peers=peer)[0].failures
    assert reason in failure.reason


@pytest.mark.skipif(os.name != "posix", reason="the stand-in is a script")
def test_the_named_ffmpeg_encodes(run_inline, clip, tmp_path, caplog):
    ffmpeg, log = tmp_path / "my ffmpeg", tmp_path / "log"
    ffmpeg.write_text(FFMPEG.format(python=sys.executable, log=str(log)))
    ffmpeg.chmod(0o755)
    results, _ = run_inline(tmp_path, clip, peers="libaom:crf=30", ffmpeg=ffmpeg, keyint=9)
    (point,) = results.points
    assert point.quality["psnr_y"] > 30 and point.per_frame["type"][0] == "I"
    assert results.versions["ffmpeg program"] == "0.1"
    commands = log.read_text().splitlines()
    assert [re.findall(r"-(?:g|pass) (\d)", each) for each in commands] == [["9", "1"], ["9", "2"]]
    assert all(each in caplog.text for each in commands)

    results, _ = run_inline(tmp_path, clip, peers="libaom:crf=30:typo=1", ffmpeg=ffmpeg)
    assert results.failures[0].reason.endswith("status 1: Unrecognized option 'typo'.")
    with pytest.raises(SettingError, match="has no libvvenc; name one that has with --ffmpeg"):
        run_inline(tmp_path, clip, peers="vvenc", ffmpeg=ffmpeg)
    with pytest.raises(SettingError, match=r"rav1e needs an ffmpeg with librav1e.*'absent'"):
        Experiment(clip, peers="rav1e", ffmpeg="absent")


@pytest.mark.parametrize("peer", ["vvenc:faster", "libaom:8", "rav1e:10"])
def test_a_real_ffmpeg_s_peers_in_every_mode(run_inline, make_clip, tmp_path, peer):
    ffmpeg, name = shutil.which("ffmpeg"), peer.partition(":")[0]
    if not ffmpeg or name not in subprocess.getoutput(f'"{ffmpeg}" -hide_banner -encoders'):
        pytest.skip(f"needs an ffmpeg with {name} on the PATH")
    clip = make_clip(tmp_path / "a.y4m", frames=6)
    for mode, keys in (("all-intra", 6), ("low-delay", 1), ("random-access", 1)):
        results, _ = run_inline(tmp_path, clip, peers=f"{peer}:qp=20,50", mode=mode)
        assert len(results.points) == 2
        for low, high in pairwise(results.curve(results.anchor, "a.y4m")):
            assert 15 < low.quality["psnr_y"] < high.quality["psnr_y"]
            assert high.per_frame["type"].count("I") == keys
