import json
import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from codec import Frame, VideoFormat
from codec.video_format import SRGB, Colour
from pipelines import compare, write_video
from pipelines.cli import main
from pipelines.media.pictures.fitting import Fitter
from pipelines.metrics.filter_meter import has_filter

ORIENTATIONS = list(product((0, 90, 180, 270), (False, True)))


def picture(format, seed=0):
    random = np.random.default_rng(seed)
    low, high = format.peak // 4, 3 * format.peak // 4
    planes = (random.integers(low, high, shape, format.dtype) for shape in format.plane_shapes)
    return Frame(tuple(planes), format)


def raised(frame, step):
    return frame.with_planes([plane + step for plane in frame.planes])


def stored(frame, rotation, mirrored):
    """What a player must turn and mirror to show `frame`."""
    planes = [np.rot90(p[:, ::-1] if mirrored else p, -rotation // 90) for p in frame.planes]
    height, width = planes[0].shape
    format = replace(frame.format, width=width, height=height, rotation=rotation, mirrored=mirrored)
    return Frame(tuple(planes), format)


@pytest.mark.parametrize("orientation", ORIENTATIONS)
def test_any_orientation_of_either_video_gives_the_same_figures(orientation):
    a, b = (picture(VideoFormat(64, 48, "444"), seed) for seed in (0, 1))
    assert np.array_equal(stored(a, *orientation).to_rgb(), a.to_rgb())
    assert compare([stored(a, *orientation)], [stored(a, 90, True)], metrics="psnr").identical
    expected = compare([a], [b]).figures
    assert compare([stored(a, *orientation)], [b]).figures == expected
    assert compare([a], [stored(b, *orientation)]).figures == expected


def test_equal_samples_that_are_shown_otherwise_differ():
    a = picture(VideoFormat(32, 32))
    quality = compare([a], [replace(a, format=replace(a.format, mirrored=True))], metrics="psnr")
    assert not quality.identical and quality.figures["psnr_y"] < 20


def test_422_on_its_side_keeps_its_chroma_errors():
    plain, turned = (
        compare(*([picture(format, seed)] for seed in (0, 1)), metrics="psnr").figures
        for format in (VideoFormat(32, 16, "422"), VideoFormat(32, 16, "422", rotation=90))
    )
    assert turned == pytest.approx(plain)


@pytest.mark.parametrize("depth", [9, 12, 14, 16])
@pytest.mark.parametrize("layout", ["gray", "420", "422"])
def test_the_lowest_bit_counts_and_the_largest_error_fits(layout, depth):
    a = picture(VideoFormat(70, 66, layout, depth))
    figures = compare([a], [raised(a, 1)], metrics="psnr").figures
    assert figures == pytest.approx(dict.fromkeys(figures, 20 * math.log10(a.format.peak)))
    black = a.with_planes([0 * plane for plane in a.planes])
    assert compare([black], [raised(black, a.format.peak)], metrics="psnr").figures["psnr_y"] == 0


def test_deep_rgb_is_converted_in_its_own_depth():
    a = picture(VideoFormat(64, 48, "rgb", 16, colour=SRGB))
    figure = compare([a], [raised(a, 16)], metrics="psnr").figures["psnr_y"]
    assert figure == pytest.approx(20 * math.log10(65535 / (16 * 219 / 255)), abs=0.1)


def test_rgb_meets_the_other_video_in_its_matrix_and_range():
    rgb = picture(VideoFormat(64, 48, "rgb", colour=SRGB))
    jpeg = Fitter(VideoFormat(64, 48, "444", colour=Colour(full_range=True, matrix=5)))(rgb)
    assert compare([rgb], [jpeg], metrics="psnr").figures["psnr_yuv"] == 100


def test_the_shallower_video_is_raised():
    ten = picture(VideoFormat(32, 32, "420", 10))
    sixteen = Frame(tuple(64 * p + 2 for p in ten.planes), replace(ten.format, bit_depth=16))
    for pair in (([ten], [sixteen]), ([sixteen], [ten])):
        figure = compare(*pair, metrics="psnr").figures["psnr_y"]
        assert figure == pytest.approx(20 * math.log10(65535 / 2))


@pytest.mark.parametrize("depth", [12, 14, 16])
def test_every_metric_has_the_scale_of_ten_bits(depth):
    ten = [picture(VideoFormat(176, 176, "420", 10), seed) for seed in (0, 1)]
    format = replace(ten[0].format, bit_depth=depth)
    deep = [Frame(tuple(p << depth - 10 for p in each.planes), format) for each in ten]
    expected = compare(ten[:1], ten[1:]).figures
    assert compare(deep[:1], deep[1:]).figures == pytest.approx(expected, abs=0.02)


def test_a_metric_that_cannot_see_the_errors_is_left_out(caplog):
    a = picture(VideoFormat(48, 48, "420", 16))
    assert not {"xpsnr", "psnr_hvs"} & compare([a], [raised(a, 2)]).figures.keys()
    assert "XPSNR is left out: it sees only 14 bits" in caplog.text
    assert ("PSNR-HVS is left out" in caplog.text) == has_filter("libvmaf")
    assert compare([a], [a]).figures["xpsnr"] == pytest.approx(100)


def test_a_difference_in_alpha_alone_is_named(caplog):
    a = picture(VideoFormat(16, 16, "444", alpha=True))
    assert compare([a], [a], metrics="psnr").identical and not caplog.text
    other = a.with_planes([*a.planes[:3], a.planes[3] + 1])
    assert not compare([a], [other], metrics="psnr").identical and "in alpha" in caplog.text


def test_files_keep_their_orientation_and_depth(tmp_path, capsys):
    a = picture(VideoFormat(64, 48, "420", 16))
    plain, turned, coded = (str(tmp_path / name) for name in ("a.mkv", "b.mkv", "b.lqv"))
    write_video([a], plain)
    write_video([stored(raised(a, 2), 270, True)], turned)
    assert main(["encode", turned, coded, "--lossless"]) == 0
    capsys.readouterr()
    for pair in ((plain, turned), (coded, plain)):
        assert main(["compare", *pair, "--json", "--metric", "psnr"]) == 0
        assert json.loads(capsys.readouterr().out)["psnr_y"] == pytest.approx(90.309, abs=1e-3)
