import json
import os
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from bitstream import SettingError
from codec import Frame, Hybrid, VideoFormat, decode
from pipelines import compare, qp_for_vmaf, read_video, write_video
from pipelines.cli import aiming, repeats
from pipelines.metrics import quality
from pipelines.metrics.filter_meter import has_filter
from pipelines.targeting.guessing import next_qp
from pipelines.targeting.samples import MOST_RUNS, RUN, Samples
from pipelines.targeting.search import MOST_TRIALS
from tests.codec.moving_pictures import pan
from tests.pipelines.recordings import lqv

pytestmark = pytest.mark.skipif(not has_filter("libvmaf"), reason="this PyAV has no libvmaf")
FRAMES = pan(64, 48, 20)


@pytest.fixture(autouse=True)
def videos(in_folder):
    write_video(FRAMES, "a.y4m")


def vmaf_of(name, source="a.y4m", **edits):
    return compare(read_video(source, **edits), read_video(name), metrics="vmaf").figures["vmaf"]


def sampled(length):
    picture = (np.zeros((1, 1), np.uint8),)
    with closing(Samples()) as samples:
        samples.take_from(Frame(picture, VideoFormat(1, 1, "gray"), pts) for pts in range(length))
        return [[frame.pts for frame in clip] for clip in samples.clips()]


@pytest.mark.parametrize("length", [1, 60, 294])
def test_a_short_clip_is_used_whole(length):
    assert sampled(length) == [list(range(length))]


@pytest.mark.parametrize("length", [295, 720, 981, 5000, 20_000])
def test_samples_are_runs_from_all_over_a_long_clip(length):
    runs = sampled(length)
    assert 5 <= len(runs) <= MOST_RUNS
    assert all(run == list(range(run[0], run[0] + RUN)) for run in runs)
    assert np.diff([0, *(run[0] for run in runs), length]).max() <= 2 * length / len(runs)


@pytest.mark.parametrize(
    "curve",
    [
        lambda qp: 100 - 2 ** (qp / 8),
        lambda qp: 99 - 1.5 * qp,
        lambda qp: 97 - max(qp - 40, 0) * 4,
        lambda qp: 100 - qp / 5 + 0.3 * np.sin(3 * qp),
    ],
)
def test_the_search_assumes_no_curve(curve):
    tried = {27: curve(27)}
    for _ in range(MOST_TRIALS - 1):
        qp = next_qp(tried, 93)
        tried[qp] = curve(qp)
    assert min(abs(score - 93) for score in tried.values()) < 0.3


@pytest.mark.parametrize(("vmaf", "first_qp"), [(75, 45), (93, 27)])
def test_the_qp_from_samples_holds_for_the_whole_clip(vmaf, first_qp):
    """Each trial codes 245 frames, so only one search starts far from its answer."""
    frames = pan(64, 48, 300, speed=8)
    qp = qp_for_vmaf(iter(frames), vmaf, Hybrid(preset="fast", qp=first_qp))
    decoded = decode(frames | Hybrid(preset="fast", qp=qp))
    assert compare(frames, decoded, metrics="vmaf").figures["vmaf"] == pytest.approx(vmaf, abs=1)


@pytest.mark.parametrize(
    ("options", "edits"),
    [
        ("--preset fast", {}),
        ("--preset fast --low-delay --max-bitrate 1M", {}),
        ("--pipeline quincunx,hybrid:preset=fast", {}),
        ("--preset fast --start 0.2 --size 96x72", {"start": 0.2, "size": "96x72"}),
    ],
)
def test_the_file_has_the_score_that_is_reported(options, edits, capsys):
    assert lqv(f"encode a.y4m --target-vmaf 85 --report a.json {options}") == 0
    report = json.loads(Path("a.json").read_text())
    assert report["vmaf"] == pytest.approx(vmaf_of("a.lqv", **edits)) == pytest.approx(85, abs=1)
    assert f"qp={report['qp']:g}" in report["pipeline"]
    assert f"VMAF   {report['vmaf']:.2f}" in capsys.readouterr().out


def test_each_input_gets_its_own_qp():
    write_video([f.with_planes([plane // 4 for plane in f.planes]) for f in FRAMES], "b.y4m")
    assert lqv("encode a.y4m b.y4m --out-dir out --preset fast --target-vmaf 85") == 0
    scores = [vmaf_of(f"out/{name}.lqv", f"{name}.y4m") for name in "ab"]
    assert scores == pytest.approx([85, 85], abs=1)


@pytest.fixture
def misleading_samples(monkeypatch):
    monkeypatch.setattr(Samples, "typical", lambda self, scores: [each + 4 for each in scores])


@pytest.mark.usefixtures("misleading_samples")
def test_a_miss_is_encoded_again(capsys):
    assert lqv("encode a.y4m --preset fast --target-vmaf 85 --report a.json") == 0
    assert "encoded again" in capsys.readouterr().err
    assert vmaf_of("a.lqv") == pytest.approx(85, abs=1)


@pytest.mark.usefixtures("misleading_samples")
def test_an_interrupted_repeat_keeps_the_first_file(monkeypatch):
    first = []

    def was_interrupted():
        return bool(first and list(Path().glob("*.part")))

    monkeypatch.setattr(aiming, "say", lambda _: first.append(Path("a.lqv").read_bytes()))
    monkeypatch.setattr(aiming, "was_interrupted", was_interrupted)
    monkeypatch.setattr(repeats, "was_interrupted", was_interrupted)
    assert lqv("encode a.y4m --preset fast --target-vmaf 85") == 130
    assert Path("a.lqv").read_bytes() == first[0]


def test_a_target_out_of_reach_is_named(caplog):
    still = [Frame(FRAMES[0].planes, FRAMES[0].format, pts) for pts in range(3)]
    qp = qp_for_vmaf(still, 100, "hybrid:preset=fast")
    assert qp < 15  # From there down, a still picture scores all that it can.
    assert "VMAF is 97.4" in caplog.text and f"not 100, at qp {qp:g}" in caplog.text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("- a.lqv --target-vmaf 93", "a pipe"),
        ("camera:0 a.lqv --target-vmaf 93", "a camera"),
        ("a.y4m --target-vmaf 93 --qp 27", "or a qp"),
        ("a.y4m --target-vmaf 93 --pipeline hybrid:qp=30", "or a qp"),
        ("a.y4m --target-vmaf 93 --bitrate 1M", "or a bitrate"),
        ("a.y4m --target-vmaf 93 --pipeline e16", "needs the hybrid"),
        ("a.y4m --target-vmaf 93 --size 32x24", "33 pixels"),
        ("a.y4m --target-vmaf 0", "above 0"),
        ("a.y4m --target-vmaf nan", "above 0"),
        ("a.y4m --qp nan", "27 or 27.5"),
        ("a.y4m --qp 20.5 --pipeline e16", "whole number"),
        ("a.y4m --max-bitrate 1M --pipeline e16", "no max-bitrate"),
        ("a.y4m --max-bitrate 1M --bitrate 2M", "cannot be reached"),
    ],
)
def test_what_cannot_work_is_refused_in_one_line(words, cause, capsys, monkeypatch):
    monkeypatch.delattr("pipelines.media.devices.camera.every_camera_frame")
    assert lqv(f"encode {words}") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert cause in line
    assert os.listdir() == ["a.y4m"]


def test_a_pyav_without_libvmaf_is_named(monkeypatch):
    monkeypatch.setattr(quality, "has_filter", lambda name: False)
    with pytest.raises(SettingError, match="no libvmaf"):
        qp_for_vmaf(FRAMES, 93)
