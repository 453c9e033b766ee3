"""The encoder compresses as well as it did, and its costly parts earn their keep."""

from functools import cache

import numpy as np
import pytest

from codec import Hybrid
from codec.hybrid.presets import PRESETS
from tests.codec.hybrid.material import clip, psnr_of, size_of

CLIPS = ("city.mkv", "cockatoo.mkv", "realshort.mp4")
# The bytes and the PSNR of each clip at QP 30. Record them again after a change that improves them.
RECORDED = {
    "realtime": [(18302, 33.78), (6654, 38.33), (7197, 36.18)],
    "fast": [(14159, 36.25), (5423, 39.12), (7033, 38.31)],
    "balanced": [(13979, 36.92), (5710, 40.26), (7360, 39.47)],
    "best": [(13587, 37.1), (5473, 40.55), (7031, 39.58)],
}


@cache
def measured(name, **options):
    packets = list(clip(name, (192, 128), 17) | Hybrid(**{"qp": 30} | options))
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
    monkeypatch.setattr("codec.hybrid.encoder.planning.importance._weigh", lambda *_: {})
    level = [measured.__wrapped__(name, denoising=0, qp=22) for name in CLIPS]
    assert excess(level, steered) > 0.1


def test_the_lattice_pays():
    assert excess(on_every_clip(qp=18, quantizer="scalar"), on_every_clip(qp=18)) > 0.005
