"""Each tune wins by its own measure."""

from functools import cache

import numpy as np
import pytest
from skimage.metrics import structural_similarity
from skimage.transform import downscale_local_mean

from codec import Frame, Hybrid, VideoFormat
from tests.codec.hybrid.material import clip, psnr_of, size_of

SCALE_SHARES = (0.0448, 0.2856, 0.3001, 0.2363)
"""MS-SSIM's, as far as a small picture has scales."""


def similarity_at_scales(packet):
    pair, product = (packet.source.planes[0], packet.reconstruction.planes[0]), 1
    for scale, share in enumerate(SCALE_SHARES):
        small = (downscale_local_mean(luma.astype(float), 1 << scale) for luma in pair)
        product *= structural_similarity(*small, data_range=255, gaussian_weights=True) ** share
    return product


@cache
def measured(name, tune, qp):
    """The size's logarithm, the PSNR, and the similarity in decibels."""
    packets = list(clip(name, (256, 144), 9) | Hybrid(qp=qp, tune=tune))
    similarity = np.mean([similarity_at_scales(packet) for packet in packets])
    return np.log(size_of(packets)), psnr_of(packets), -10 * np.log10(1 - similarity)


@pytest.mark.parametrize("name", ["city.mkv", "cockatoo.mkv", "realshort.mp4"])
def test_at_equal_size_visual_gives_up_psnr_for_similarity(name):
    size, psnr, similarity = measured(name, "visual", 30)
    sizes, psnrs, similarities = np.transpose([measured(name, "psnr", qp) for qp in (36, 31, 26)])
    assert sizes[0] < size < sizes[-1]
    assert similarity > np.interp(size, sizes, similarities) + 0.1
    assert psnr < np.interp(size, sizes, psnrs) - 0.03


def test_the_default_is_visual():
    frames = clip("realshort.mp4", (96, 64), 2)
    usual, visual, psnr = (
        [packet.data for packet in frames | Hybrid(tune=tune)] for tune in (None, "visual", "psnr")
    )
    assert usual == visual != psnr


def test_a_slow_ramp_comes_out_without_bands():
    ramp = np.tile(np.linspace(24, 32, 256), (64, 1))

    def largest_step(seed, **options):
        noise = np.random.default_rng(seed).normal(0, 0.7, ramp.shape)
        noisy = np.rint(ramp + noise).astype(np.uint8)
        (packet,) = [Frame((noisy,), VideoFormat(256, 64, "gray"))] | Hybrid(qp=20, **options)
        return abs(
            np.diff(packet.reconstruction.planes[0].reshape(16, 4, 64, 4).mean((1, 3)))
        ).max()

    assert np.median([largest_step(seed) for seed in range(9)]) <= 0.55
    assert min(largest_step(seed, dither=False) for seed in range(3)) > 0.9
