import json
import math
from dataclasses import replace
from fractions import Fraction

import av.filter
import numpy as np
import pytest

from bitstream.errors import LqvError, SettingError
from codec import Frame, VideoFormat
from pipelines import compare, read_video, write_video
from pipelines.cli import main
from pipelines.metrics.filter_meter import has_filter
from pipelines.metrics.xpsnr import XpsnrMeter

needs_libvmaf = pytest.mark.skipif(not has_filter("libvmaf"), reason="this PyAV has no libvmaf")
FROM_LIBVMAF = {"vmaf", "vmaf_neg", "ms_ssim", "psnr_hvs"}


@pytest.fixture(scope="module")
def frames(request):
    path = request.config.rootpath / "testclips/realshort.mp4"
    with read_video(path, size=(189, 181)) as video:
        return list(video.first(4))


def coarse(frames, step):
    return [each.with_planes([plane // step * step for plane in each.planes]) for each in frames]


def test_every_metric_falls_as_the_damage_grows(frames):
    same, slight, heavy = (compare(frames, coarse(frames, step)).figures for step in (1, 8, 48))
    assert set(same) >= {"psnr_y", "psnr_u", "psnr_v", "psnr_yuv", "ssim", "xpsnr"}
    assert (set(same) >= FROM_LIBVMAF) == has_filter("libvmaf")
    assert all(same[key] > slight[key] > heavy[key] for key in same)
    assert (same["psnr_yuv"], same["ssim"]) == (100, pytest.approx(1))
    assert same["xpsnr"] == pytest.approx(100) == same.get("psnr_hvs", 100)


def test_ssim_of_flat_pictures_follows_the_formula():
    a, b = ([Frame.from_array(np.full((16, 16), level, np.uint8))] for level in (40, 60))
    constant = (0.01 * 255) ** 2
    expected = (2 * 40 * 60 + constant) / (40**2 + 60**2 + constant)
    assert compare(a, b, metrics=["ssim"]).figures["ssim"] == pytest.approx(expected, abs=1e-4)


@needs_libvmaf
def test_vmaf_knows_which_video_is_the_reference(frames):
    dull = [each.with_planes([each.planes[0] // 2 + 64, *each.planes[1:]]) for each in frames]
    assert compare(frames, dull, metrics="vmaf").figures["vmaf"] < 60
    sharpened = compare(dull, frames, metrics=["VMAF, VMAF NEG"]).figures
    assert sharpened["vmaf"] > 90 > sharpened["vmaf_neg"]


def flat(level, layout="gray", depth=8, side=176):
    format = VideoFormat(side, side, layout, depth)
    return Frame(tuple(np.full(s, level, format.dtype) for s in format.plane_shapes), format)


@needs_libvmaf
@pytest.mark.parametrize(("layout", "depth"), [("gray", 8), ("420", 8), ("444", 10)])
def test_flat_pictures_follow_the_formulas_of_ms_ssim_and_psnr_hvs(layout, depth):
    scale = 1 << depth - 8

    def figures(level):
        pair = ([flat(each * scale, layout, depth)] for each in (40, level))
        return compare(*pair, metrics=["ms-ssim", "psnr_hvs"]).figures

    near, far = figures(50), figures(60)
    constant = (0.01 * 255) ** 2
    brightness = (2 * 40 * 60 + constant) / (40**2 + 60**2 + constant)
    assert far["ms_ssim"] == pytest.approx(brightness**0.1333, abs=1e-3)
    assert near["psnr_hvs"] - far["psnr_hvs"] == pytest.approx(20 * math.log10(2), abs=0.2)
    # The eye's sensitivity to a block's mean is 1.62 in luma, and more in chroma.
    assert 0 < far["psnr_y"] - 20 * math.log10(1.61) - far["psnr_hvs"] < 1.5


def test_xpsnr_forgives_errors_where_the_source_is_busy():
    noise = np.random.default_rng(0).integers(108, 148, (176, 176), np.uint8)
    calm, busy = [flat(128)] * 2, [flat(0).with_planes([noise])] * 2
    on_calm, on_busy = (compare(*pair, metrics="xpsnr") for pair in ((calm, busy), (busy, calm)))
    assert on_calm.figures["psnr_y"] == on_busy.figures["psnr_y"]
    assert on_calm.figures["xpsnr"] + 6 < on_busy.figures["xpsnr"]


def test_xpsnr_is_pooled_as_its_filter_pools_it_and_knows_the_frame_rate(frames, monkeypatch):
    logs, read = [], XpsnrMeter.read
    monkeypatch.setattr(XpsnrMeter, "read", lambda *a: logs.append(a[1]) or read(*a))
    damaged = coarse(frames[:2], 4) + coarse(frames[2:], 32)
    figure = compare(frames, damaged, metrics="xpsnr").figures["xpsnr"]
    assert figure == pytest.approx(float(logs[0].split("y:")[-1].split()[0]), abs=1e-3)
    fast = replace(frames[0].format, frame_rate=Fraction(60))
    pair = ([replace(frame, format=fast) for frame in each] for each in (frames, damaged))
    assert abs(compare(*pair, metrics="xpsnr").figures["xpsnr"] - figure) > 0.01


def test_ten_bits_score_as_eight_do_at_any_width(frames):
    def deep(frames):
        format = replace(frames[0].format, bit_depth=10)
        return [Frame(tuple(4 * p.astype(np.uint16) for p in f.planes), format) for f in frames]

    pair = frames, coarse(frames, 16)
    assert compare(*map(deep, pair)).figures == pytest.approx(compare(*pair).figures, rel=0.005)


def test_xpsnr_takes_a_large_picture_of_odd_size():
    odd, even = (
        compare([flat(40, side=side)], [flat(50, side=side)], metrics="xpsnr").figures["xpsnr"]
        for side in (1601, 1600)
    )
    assert odd == even


def test_videos_that_change_their_size_together_are_measured():
    a, b = ([flat(level, side=side) for side in (46, 46, 64, 40)] for level in (40, 50))
    quality = compare(a[:3], b[:3])
    assert {len(scores) for scores in quality.per_frame.values()} == {3}
    with pytest.raises(LqvError, match="frame 3 has shrunk below the 46 pixels a side that XPSNR"):
        compare(a, b)


def test_a_missing_vmaf_is_left_out_or_refused_by_name(frames, monkeypatch, caplog):
    monkeypatch.setattr(av.filter, "filters_available", av.filter.filters_available - {"libvmaf"})
    assert "vmaf" not in compare(frames, frames).figures
    assert "no libvmaf" in caplog.text
    with pytest.raises(SettingError, match="no libvmaf"):
        compare(frames, frames, metrics=["vmaf"])


def test_tiny_pictures_get_psnr_alone(caplog):
    tiny = [Frame.from_array(np.zeros((1, 1), np.uint8))]
    assert compare(tiny, tiny).figures == {"psnr_y": 100, "psnr_yuv": 100}
    assert "SSIM is left out" in caplog.text


def test_grey_is_compared_with_luma(frames):
    grey = [Frame(each.planes[:1], replace(each.format, layout="gray")) for each in frames]
    assert compare(grey, frames, metrics=["psnr"]).figures == {"psnr_y": 100, "psnr_yuv": 100}


def test_videos_that_do_not_match_are_refused(frames):
    with pytest.raises(LqvError, match="second video ends after 3 frames"):
        compare(frames, frames[:3])
    with pytest.raises(LqvError, match="189x181 4:2:0 in 8 bits with 8x8 grey"):
        compare(frames, [Frame.from_array(np.zeros((8, 8), np.uint8))])


def test_the_command_agrees_with_the_encoders_report(frames, tmp_path, capsys):
    source, coded, report = (str(tmp_path / name) for name in ("a.y4m", "a.lqv", "a.json"))
    write_video(frames, source)
    assert main(["encode", source, coded, "--pipeline", "scalar", "--report", report]) == 0
    capsys.readouterr()
    assert main(["compare", source, coded, "--json", "--speed"]) == 0
    ours = json.loads(capsys.readouterr().out)
    theirs = json.loads((tmp_path / "a.json").read_text())
    for key in ("frames", "psnr_y", "psnr_u", "psnr_v"):
        assert ours[key] == pytest.approx(theirs[key])
    assert ours["per_frame"][3]["psnr_y"] == pytest.approx(theirs["per_frame"][3]["psnr_y"])
    assert ours["decode_fps"] > 0

    assert main(["compare", source, coded, "--frames", "2", "--metric", "ssim"]) == 0
    text = capsys.readouterr().out
    assert "frames 2" in text and "mean squared error" in text and "VMAF" not in text
    assert main(["compare", source, coded, "--metric", "mos"]) == 2
