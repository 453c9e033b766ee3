import json
import math

import numpy as np
import pytest

from codec import Frame
from pipelines import compare, write_video
from pipelines.cli import main

SHAPE = (12, 100, 130)
PULSE = (np.arange(SHAPE[0]) % 2).reshape(-1, 1, 1)
FLAT = np.full(SHAPE, 128)


def video(pictures, dtype=np.uint8):
    samples = np.rint(pictures).astype(dtype)
    return [Frame.from_array(each, pts, exact=True) for pts, each in enumerate(samples)]


def measured(source, decoded):
    return compare(video(source), video(decoded), metrics="psnr")


def noise(deviation, seed=0):
    return np.random.default_rng(seed).normal(0, deviation, SHAPE)


def test_a_steady_error_does_not_flicker_whatever_the_source_does():
    flashing = np.rint(FLAT + noise(9) + 60 * PULSE)
    assert measured(flashing, flashing).flicker == measured(flashing, flashing + 5).flicker == 0
    assert 0 < measured(FLAT, FLAT + noise(7)).flicker < 0.7
    assert measured(FLAT[:1], FLAT[:1] + 9).flicker == 0


def test_pulsing_brightness_and_noise_follow_the_formula():
    pumping = measured(FLAT, FLAT + 6 * PULSE - 3)
    assert pumping.per_frame["flicker"] == [0] + [6] * 11 and pumping.flicker == 6
    assert measured(FLAT, FLAT + noise(7) * PULSE).flicker == pytest.approx(7 * 2**0.5, rel=0.02)


def test_grain_that_pulses_shows_though_every_frame_has_the_same_psnr():
    grain = 2 * np.rint(noise(3))
    steady, pulsing = (measured(FLAT + grain, FLAT + grain * kept) for kept in (0.5, 0.5 + PULSE))
    assert steady.per_frame["psnr_y"] == pulsing.per_frame["psnr_y"]
    assert pulsing.flicker > 20 * steady.flicker


def test_streaks_that_are_lost_show_more_than_noise_of_the_same_psnr():
    rain = np.zeros(SHAPE)
    for frame, x in enumerate(np.random.default_rng(1).integers(0, SHAPE[2], SHAPE[0])):
        rain[frame, 40:55, x] = 60
    lost = measured(FLAT + rain, FLAT)
    noisy = measured(FLAT + rain, FLAT + rain + noise(rain.std()))
    assert lost.figures == pytest.approx(noisy.figures, abs=0.2)
    assert lost.flicker > 4 * noisy.flicker


def test_flicker_has_one_scale_at_every_depth():
    pair = FLAT, np.rint(FLAT + noise(30).clip(-120, 120) * PULSE)
    deep = compare(*(video(256 * each, np.uint16) for each in pair), metrics="psnr")
    assert deep.flicker == pytest.approx(measured(*pair).flicker, rel=0.005)


@pytest.mark.parametrize(("count", "error"), [(100, 64), (101, (64 + 16) / 2), (300, 80 / 3)])
def test_the_worst_frames_are_a_hundredth_and_pool_their_errors(count, error):
    source = np.full((count, 4, 4), 100)
    decoded = source.copy()
    decoded[7], decoded[50] = 108, 96
    expected = 10 * math.log10(255**2 / error)
    assert measured(source, decoded).worst == pytest.approx(
        {"psnr_y": expected, "psnr_yuv": expected}
    )


def test_the_command_gives_both(tmp_path, capsys):
    decoded = FLAT + 10 * (np.arange(12) == 5).reshape(-1, 1, 1)
    paths = [str(tmp_path / name) for name in ("a.y4m", "b.y4m")]
    for path, pictures in zip(paths, (FLAT, decoded), strict=True):
        write_video(video(pictures), path)
    assert main(["compare", *paths, "--json", "--metric", "ssim"]) == 0
    figures = json.loads(capsys.readouterr().out)
    worst_frame = figures["per_frame"][5]
    assert figures["worst"] == pytest.approx({key: worst_frame[key] for key in figures["worst"]})
    assert figures["worst"]["ssim"] < figures["ssim"]
    assert (figures["flicker"], worst_frame["flicker"]) == (pytest.approx((200 / 11) ** 0.5), 10)
    assert main(["compare", *paths, "--metric", "psnr"]) == 0
    text = capsys.readouterr().out
    assert "Worst 1% PSNR Y 28.13" in text and "Flicker  4.26" in text and "frame 5," in text
