from itertools import pairwise

import pytest

from pipelines.experiments.peers.packet_stream import PacketStream

QUICK = ["x264:veryfast", "x265:ultrafast", "vp9:8", "svt-av1:10", "mpeg2", "mpeg4"]


def two_points(codec, **keys):
    return {"codec": codec, **keys} | ({"q": [3, 12]} if "mpeg" in codec else {"crf": [20, 40]})


@pytest.mark.parametrize("codec", QUICK)
def test_every_peer_has_a_rising_curve_in_both_modes(run_inline, make_clip, tmp_path, codec):
    clip = make_clip(tmp_path / "a.y4m", frames=6)
    results, _ = run_inline(tmp_path, clip, peers=two_points(codec, low_delay=[False, True]))
    assert not results.failures
    usual, low_delay = (results.curve(each.name, "a.y4m") for each in results.codecs)
    for low, high in (*pairwise(usual), *pairwise(low_delay)):
        assert low.setting > high.setting
        assert 20 < low.quality["psnr_yuv"] < high.quality["psnr_yuv"]
        assert sum(low.per_frame["bytes"]) == low.bytes
    assert low_delay[0].per_frame["type"] == list("IPPPPP")
    if codec.startswith(("x26", "mpeg")):
        assert "B" in usual[0].per_frame["type"]


@pytest.mark.parametrize("pixel_format", ["gray", "yuv420p", "yuv444p", "yuv420p10le"])
def test_odd_sizes_and_every_format_are_measured(run_inline, make_clip, tmp_path, pixel_format):
    clip = make_clip(tmp_path / "a.y4m", 2, (65, 49), pixel_format)
    results, _ = run_inline(tmp_path, clip, peers={"codec": "x264:ultrafast", "crf": 1})
    (point,) = results.points
    assert min(point.quality.values()) > 45
    assert ("psnr_u" in point.quality) == (pixel_format != "gray")


def test_a_format_that_a_peer_lacks_is_named(run_inline, make_clip, tmp_path):
    clip = make_clip(tmp_path / "a.y4m", 2, pixel_format="yuv420p10le")
    results, _ = run_inline(tmp_path, clip, peers={"codec": "mpeg4", "q": 4})
    assert [each.reason for each in results.failures] == ["mpeg4 cannot code yuv420p10le"]


def test_x264s_banner_is_not_counted(run_inline, make_clip, tmp_path):
    clip = make_clip(tmp_path / "a.y4m", 1, (16, 16))
    results, _ = run_inline(tmp_path, clip, peers={"codec": "x264", "crf": 51})
    assert 20 < results.points[0].bytes < 100


def test_a_lost_frame_fails_the_point(run_inline, make_clip, tmp_path, monkeypatch):
    frames = PacketStream.frames
    monkeypatch.setattr(PacketStream, "frames", lambda self: list(frames(self))[:-1])
    results, _ = run_inline(tmp_path, make_clip(tmp_path / "a.y4m"), peers=two_points("mpeg2"))
    assert {each.reason for each in results.failures} == {"5 frames went in and 4 came out"}
    assert not results.points
