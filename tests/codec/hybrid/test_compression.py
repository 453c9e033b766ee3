"""The encoder compresses as well as it did, and its costly parts earn their keep.

`python -m tests.codec.hybrid.test_compression` records the table again.
"""

import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from codec import Hybrid, VideoFormat, look_inside
from codec.hybrid.encoder.planning import importance
from codec.hybrid.encoder.stream import encode
from codec.hybrid.presets import PRESETS, impatience_at
from tests.codec.hybrid.material import clip, footage, psnr_of, size_of

CLIPS = ("city.mkv", "cockatoo.mkv", "realshort.mp4")
# The bytes and the PSNR of each clip at QP 30, tuned for PSNR. Record only an improvement.
RECORDED = {
    "realtime": [(15613, 34.19), (5910, 39.67), (6389, 37.09)],
    "fast": [(12814, 35.86), (5300, 39.55), (6516, 38.23)],
    "balanced": [(11787, 35.89), (5219, 40.31), (6210, 38.83)],
    "best": [(11747, 36.33), (4989, 40.68), (5844, 39.01)],
}


@cache
def measured(name, **options):
    packets = list(clip(name, (192, 128), 17) | Hybrid(**{"qp": 30, "tune": "psnr"} | options))
    return size_of(packets), psnr_of(packets)


def excess(points, anchors):
    """How many more bits at equal quality, where a decibel costs a fifth more, as it does here."""
    (sizes, psnrs), (anchor_sizes, anchor_psnrs) = np.transpose(points), np.transpose(anchors)
    return np.exp(np.mean(np.log(sizes / anchor_sizes) - 0.2 * (psnrs - anchor_psnrs))) - 1


def on_every_clip(**options):
    return [measured(name, **options) for name in CLIPS]


@pytest.mark.parametrize("preset", PRESETS)
def test_a_preset_compresses_as_recorded(preset):
    points = on_every_clip(preset=preset)
    for (size, psnr), (recorded_size, recorded_psnr) in zip(points, RECORDED[preset], strict=True):
        assert size == pytest.approx(recorded_size, rel=0.03)
        assert psnr == pytest.approx(recorded_psnr, abs=0.15)
    assert abs(excess(points, RECORDED[preset])) < 0.015


def test_slower_presets_compress_better():
    excesses = [excess(on_every_clip(preset=preset), RECORDED["best"]) for preset in PRESETS]
    assert excesses == sorted(excesses, reverse=True)


def test_denoising_pays():
    assert excess(on_every_clip(denoising=0), on_every_clip(preset="balanced")) > 0.01


def test_importance_pays(monkeypatch):
    """Against one QP for every frame. Neither is denoised, since importance steers that too."""
    steered = on_every_clip(denoising=0)
    monkeypatch.setattr(importance, "_qp_offsets", lambda weights, _: np.zeros_like(weights))
    level = [measured.__wrapped__(name, denoising=0, qp=22) for name in CLIPS]
    assert excess(level, steered) > 0.1


def test_the_lattice_pays():
    """Chroma's QPs are held, since moving them changes luma's bits by as much."""
    alike = {"qp": 18, "frame_tuning": False}
    assert excess(on_every_clip(quantizer="scalar", **alike), on_every_clip(**alike)) > 0.01


def test_flow_pays():
    assert excess(on_every_clip(flow=False), on_every_clip(flow=True)) > 0.005


def key_frames_with(**settings):
    """Tools that are no options can be switched off only among the settings."""
    stage = Hybrid(preset="best", tune="psnr", qp=30, learned_filter=False)
    runs = (encode(clip(name, (192, 128), 1), stage.settings() | settings, "422") for name in CLIPS)
    return [(size_of(packets), psnr_of(packets)) for packets in map(list, runs)]


def test_small_and_narrow_units_pay():
    without = key_frames_with(strips=False, unit_modes=False, wide_angles=False)
    assert excess(without, key_frames_with()) > 0.01


def test_the_deep_filter_beats_that_of_format_2():
    shallow = key_frames_with(learned_filter=True)
    assert excess(shallow, key_frames_with(learned_filter=True, deep_filter=True)) > 0.005


def test_the_learned_filter_pays():
    assert excess(on_every_clip(learned_filter=False), on_every_clip(learned_filter=True)) > 0.01


if __name__ == "__main__":
    file = Path(__file__)
    text = file.read_text(encoding="utf-8")
    for preset in PRESETS:
        row = [(size, round(float(psnr), 2)) for size, psnr in on_every_clip(preset=preset)]
        text = re.sub(rf'(?m)^    "{preset}": .*', f'    "{preset}": {row},', text)
    file.write_text(text, encoding="utf-8")


def test_low_delay_gives_finer_qps_to_what_stands_still():
    (first,), random = footage(VideoFormat(128, 64), 1), np.random.default_rng(0)

    def half_noise(pts):
        luma = first.planes[0].copy()
        luma[:, 64:] = np.clip(luma[:, 64:] + random.normal(0, 20, (64, 64)), 0, 255)
        return replace(first.with_planes([luma, *first.planes[1:]]), pts=pts)

    packets = map(half_noise, range(9)) | Hybrid(preset="realtime", tune="psnr", qp=30)
    left, right = np.array([each.qps[0, [0, -1]] for each in look_inside(packets)], int).T
    assert (left - right)[[0, 2, 4, 8]] == pytest.approx([0, 0, -6, -3], abs=1)


def test_only_realtimes_own_impatience_grows_with_the_picture():
    def at(pixels, **options):
        return impatience_at(pixels, Hybrid(**options).settings())

    sizes = (320 * 240, 960 * 540, 1280 * 720, 3840 * 2160)
    assert [at(size, preset="realtime") for size in sizes] == [48, 48, 85, 150]
    assert {at(size, preset="realtime", impatience=60) for size in sizes} == {60}
    assert len({at(size, preset="fast") for size in sizes}) == 1
