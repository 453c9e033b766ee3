"""What the eye sees over time: flashes, grain and rain."""

from dataclasses import replace

import numpy as np
import pytest

from codec import Hybrid
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, psnr_of, size_of
from tests.codec.moving_pictures import pan

SCENE = pan(96, 64, 24, "gray", speed=1)


def with_luma(frames, pictures):
    pairs = zip(frames, np.clip(np.rint(pictures), 0, 255).astype(np.uint8), strict=True)
    return [frame.with_planes([picture]) for frame, picture in pairs]


def luma_of(frames):
    return np.array([frame.planes[0] for frame in frames], float)


def encode(frames, **options):
    packets = list(frames | Hybrid(threads=1, **options))
    assert_decodes_to_its_reconstruction(packets, 1)
    return sorted(packets, key=lambda packet: packet.pts)


def decoded(frames, **options):
    return luma_of(packet.reconstruction for packet in encode(frames, **options))


@pytest.mark.parametrize("options", [{"preset": "fast"}, {"preset": "realtime"}, {"format": 1}])
@pytest.mark.parametrize("places", [[5, 16], [8, 9], [1, 22]], ids=str)
@pytest.mark.parametrize("gain", [0, 1.3], ids=["white", "brighter"])
def test_a_flash_is_no_scene_cut_and_harms_no_other_frame(options, places, gain):
    pictures = 0.6 * luma_of(SCENE)
    calm = encode(with_luma(SCENE, pictures), **options)
    pictures[places] = gain * pictures[places] + (60 if gain else 235)
    flashed = encode(with_luma(SCENE, pictures), **options)
    assert sum(packet.key for packet in flashed) == 1
    ours, usual = ([p for p in packets if p.pts not in places] for packets in (flashed, calm))
    assert psnr_of(ours) > psnr_of(usual) - 0.7
    assert size_of(ours) < 1.3 * size_of(usual)


@pytest.mark.parametrize("preset", ["fast", "realtime"])
def test_a_cut_to_a_brighter_scene_is_still_a_cut(preset):
    pictures = 0.6 * luma_of(SCENE)
    pictures[10:] = luma_of(pan(96, 64, 14, "gray", seed=1))
    packets = encode(with_luma(SCENE, pictures), preset=preset)
    assert [packet.pts for packet in packets if packet.key] == [0, 10]


@pytest.mark.parametrize("deviation", [5, 7])
def test_grain_does_not_pulse_with_the_pyramid(deviation):
    clean = np.broadcast_to(np.linspace(100, 150, 64)[:, None], (17, 64, 96))
    noises = (np.random.default_rng(seed).normal(0, deviation, clean.shape) for seed in range(3))
    kept = [(decoded(with_luma(SCENE[:17], clean + each)) - clean).std((1, 2)) for each in noises]
    assert np.exp(np.abs(np.diff(np.log(kept))).mean()) < 1.2


def test_grain_does_not_pulse_where_low_delay_finds_stillness():
    clean = np.broadcast_to(np.linspace(100, 150, 64)[:, None], (17, 64, 96))
    frames = with_luma(SCENE[:17], clean + np.random.default_rng(0).normal(0, 4, clean.shape))
    changes = np.diff(decoded(frames, preset="realtime")[2:], axis=0).std((1, 2))
    assert changes.max() < 1.6 * changes.min()


def test_rain_keeps_its_contrast_in_every_frame():
    frames = [replace(SCENE[0], pts=pts) for pts in range(17)]
    clean, random = 0.6 * luma_of(frames), np.random.default_rng(0)
    is_wet = np.zeros(clean.shape, bool)
    for picture in is_wet:
        for y, x in random.integers((50, 96), size=(4, 2)):
            picture[y : y + 14, x] = True
    kept = ((decoded(with_luma(frames, clean + 30 * is_wet)) - clean) * is_wet).sum((1, 2))
    shares = kept / (30 * is_wet.sum((1, 2)))
    assert shares.mean() > 0.75
    assert shares.min() > 0.5
