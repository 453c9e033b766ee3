"""The encoder's own hot kernels, each against a plain twin."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dctn

from codec.bits.range_coder import BIT
from codec.dsp.blocks import PEAK, STRIDE, Area
from codec.dsp.plane import Plane
from codec.frame import VideoFormat
from codec.hybrid.encoder.filters.wiener_sums import CLASSES, TERMS, WienerObserver, observe_band
from codec.hybrid.encoder.planning.denoising import (
    BLOCK_TOLERANCE,
    MOST_WEIGHT,
    OWN_WEIGHT,
    PARTS,
    SAMPLE_TOLERANCE,
    Blend,
    denoise_plane,
)
from codec.hybrid.encoder.search.estimation import guess_cost
from codec.hybrid.encoder.search.motion import partner_target
from codec.hybrid.encoder.search.state import Target
from codec.hybrid.encoder.search.visibility import contrast, weighted_error
from codec.hybrid.format.filters.chain import LOOP_FILTERS
from codec.hybrid.format.filters.wiener import WIENER_FILTER
from codec.hybrid.format.residual.transform import (
    DCT,
    FALLING,
    IDENTITY,
    RISING,
    SIZES,
    Transformer,
    forward,
)
from codec.hybrid.format.residual.unit import Unit
from codec.hybrid.format.residual.weighting import OF_FOURS, OF_SAMPLES, OF_TWOS
from codec.hybrid.format.setup import blank_canvas, sequence_of
from codec.hybrid.tools import WIENER
from codec.kernels import kernel, span_of
from codec.motion.field import Field
from codec.motion.slopes import Slopes, measure_slopes
from tests.reference.reconstruction import basis, half
from tests.reference.wiener import classes_of, features_of

BASES = {DCT: "dct", RISING: "rising", FALLING: "falling", IDENTITY: "identity"}


@kernel
def transform(transformer, block, width, height, across, down):
    forward(transformer, span_of(block), Area(0, 0, width, height), across, down)


def coefficients_of(residual, across, down):
    height, width = residual.shape
    block = np.full((STRIDE + 1, STRIDE), 9999, np.int16)
    block[:height, :width] = residual
    transform(Transformer(), block, width, height, across, down)
    return block[: min(height, 32), : min(width, 32)]


def rounded(values, divisor):
    return (values + divisor // 2) // divisor


@pytest.mark.parametrize(("across", "down"), list(product(BASES, repeat=2)))
def test_the_forward_transform_is_two_matrix_products(across, down):
    random = np.random.default_rng(0)
    for width, height in product(SIZES if across == down == DCT else SIZES[:-1], repeat=2):
        right, left = basis(BASES[across], width)[:32], basis(BASES[down], height)[:32]
        largest = PEAK * np.sign(np.outer(left[0], right[0]))
        for residual in random.integers(-PEAK, PEAK + 1, (height, width)), largest, -largest:
            expected = rounded(left @ rounded(residual @ right.T, 1024 * width), 512 * height)
            assert_array_equal(coefficients_of(residual, across, down), expected)


@pytest.mark.parametrize("shape", [(4, 4), (8, 32), (64, 16)])
def test_the_dct_is_orthonormal_but_for_its_scale(shape):
    residual = np.random.default_rng(0).integers(-2000, 2000, shape)
    expected = dctn(residual, norm="ortho")[:32, :32] * 2 / np.sqrt(residual.size)
    assert_allclose(coefficients_of(residual, DCT, DCT), expected, atol=2)


@kernel
def observe(observer):
    observe_band(observer, 0)


@pytest.mark.parametrize("is_quick", [False, True])
def test_the_wiener_filters_sums_are_products_of_their_terms(is_quick):
    random, qp = np.random.default_rng(0), 37
    decoded = random.integers(0, 1024, (24, 40), np.uint16) >> np.arange(40, dtype=np.uint16) // 5
    source = random.integers(0, 1024, decoded.shape, np.uint16)
    canvas = blank_canvas(sequence_of(VideoFormat(40, 24, "gray", 10), WIENER))
    canvas.qp = qp
    wiener = canvas.filters[LOOP_FILTERS.index(WIENER_FILTER)]
    wiener.source[0].fill(decoded, 10)
    sums = np.zeros((CLASSES, TERMS, TERMS), np.float32)
    target = Target(planes=(Plane.of(source, 10),))
    observer = WienerObserver(canvas=canvas, wiener=wiener, target=target, all_sums=sums)
    observer.update(spacing=1, is_quick=is_quick)
    observe(observer)

    features = features_of(decoded.astype(int) << 4, qp)
    terms = rounded(np.dstack([features, (source.astype(int) - decoded) << 4]), 8)
    classes = classes_of(features, qp)
    assert len(np.unique(classes)) > 2
    if is_quick:
        classes[:] = terms[..., 4:12] = 0
    for number, found in enumerate(sums):
        members = terms[classes == number]
        # Each eight products are rounded down together.
        expected = np.tril(members.T @ members) / 8
        assert_allclose(found, expected, rtol=1e-5, atol=len(members) / 8)


@kernel
def guess(block, unit, price, results):
    results[0], results[1] = guess_cost(span_of(block), unit, price, 1.0)


@pytest.mark.parametrize("shape", [(4, 4), (8, 32), (32, 16)])
def test_the_guess_takes_the_cheaper_of_dropping_and_sending_each_coefficient(shape):
    block = np.random.default_rng(0).laplace(0, 60, (STRIDE + 1, STRIDE)).astype(np.int16)
    results, price = np.zeros(2, np.int64), 9 * BIT
    guess(block, Unit(height=shape[0], width=shape[1], scale=42), price, results)

    steps = np.abs(block[: shape[0], : shape[1]]) / (2 * half(42) / 256)
    sent, dropped = np.minimum(5 + 19 / 16 * steps, 9 + steps / 4), 9 * steps**2
    assert 0.2 < np.mean(sent < dropped) < 0.8
    expected = np.minimum(sent, dropped).sum() + 3, (sent - 1)[sent < dropped].sum() + 3
    assert_allclose(results / BIT, expected, rtol=0.06)


def test_the_guess_does_not_overflow_at_any_price():
    block, results = np.full((STRIDE + 1, STRIDE), 30000, np.int16), np.zeros(2, np.int64)
    guess(block, Unit(height=4, width=4, scale=42), 40000, results)
    assert results[0] > results[1] > 16 * 9 * BIT


@kernel
def find_missing(target, source, prediction):
    partner_target(span_of(target), span_of(source), span_of(prediction), Area(0, 0, 32, 8))


def test_a_partners_target_averages_with_the_prediction_to_the_source():
    target, source, prediction = np.random.default_rng(0).integers(
        5500, 10900, (3, 8, STRIDE), np.int16
    )
    find_missing(target, source, prediction)
    assert_array_equal((target.astype(int) + prediction)[:, :32], 2 * source[:, :32])


def test_what_is_missing_stays_a_block_of_samples():
    target, source, prediction = np.random.default_rng(0).integers(
        0, PEAK + 1, (3, 8, STRIDE), np.int16
    )
    find_missing(target, source, prediction)
    expected = np.clip(2 * source.astype(int) - prediction, 0, PEAK)
    assert_array_equal(target[:, :32], expected[:, :32])


def two_blocks(spread):
    """One of any samples and one near it, or with no spread the two that are furthest apart."""
    random, shape = np.random.default_rng(0), (STRIDE + 1, STRIDE)
    if not spread:
        return np.full(shape, PEAK, np.int16), np.zeros(shape, np.int16)
    one = random.integers(0, PEAK + 1, shape)
    return one.astype(np.int16), random.normal(one + spread / 2, spread).clip(0, PEAK).astype(
        np.int16
    )


@kernel
def weigh(source, samples, width, height):
    return weighted_error(span_of(source), span_of(samples), Area(0, 0, width, height))


@pytest.mark.parametrize("spread", [300, 6000, 0])
def test_the_weighted_error_sums_those_of_samples_and_of_their_means(spread):
    source, samples = two_blocks(spread)
    for w, h in product(SIZES, repeat=2):
        errors = (source.astype(int) - samples + 8)[:h, :w] >> 4
        expected = sum(
            share * n * n * np.square(errors.reshape(h // n, n, w // n, n).mean((1, 3))).sum()
            for n, share in ((1, OF_SAMPLES), (2, OF_TWOS), (4, OF_FOURS))
        )
        assert weigh(source, samples, w, h) == pytest.approx(expected, rel=0.03)


@kernel
def contrast_of(samples, width, height):
    return contrast(span_of(samples), Area(0, 0, width, height))


def test_contrast_sums_the_differences_within_squares_of_four():
    samples, _ = two_blocks(3000)
    for w, h in product(SIZES, repeat=2):
        upper, lower = samples[:h:2, :w].astype(int), samples[1:h:2, :w]
        across = abs(upper[:, ::2] - upper[:, 1::2]).sum()
        assert contrast_of(samples, w, h) == (abs(upper - lower).sum() + 2 * across) >> 4


@kernel
def find_slopes(slopes, block, prediction, width, height):
    measure_slopes(slopes, span_of(block), span_of(prediction), Area(0, 0, width, height))


@pytest.mark.parametrize("spread", [300, 6000, 0])
def test_the_slopes_are_sums_of_products_between_each_four_samples(spread):
    (block, prediction), slopes = two_blocks(spread), Slopes()
    for w, h in product(SIZES[1:], repeat=2):
        find_slopes(slopes, block, prediction, w, h)
        found = prediction[:h, :w].astype(int)
        errors = block[:h, :w] - found
        rises, levels = np.diff(found), found[:, 1:] + found[:, :-1]
        misses = (errors[:, 1:] + errors[:, :-1]) >> 1
        terms = rises[1:] + rises[:-1], np.diff(levels, axis=0), misses[1:] + misses[:-1]
        named = {name: (term + 16) >> 5 for name, term in zip("xye", terms, strict=True)}
        for a, b in ("xx", "xy", "yy", "xe", "ye", "ee"):
            assert getattr(slopes, a + b) == (named[a] * named[b]).sum() + 8


def test_denoising_is_a_weighted_mean():
    random, squared_step = np.random.default_rng(0), 3000.0
    own, *others = pictures = random.normal(500, [[[2]], [[4]], [[12]]], (3, 16, 16)).astype(
        np.uint16
    )
    plane, *neighbours = (Plane.of(picture, 10) for picture in pictures)
    still = (Field.over(plane, 16),) * 2
    blend = Blend(plane=plane, others=tuple(neighbours), motion=still, count=2)
    for part in range(PARTS):
        blend.update(squared_step=squared_step, part=part)
        denoise_plane(blend)

    differences = np.array(others, float) - own
    errors = (differences**2).mean((1, 2), keepdims=True)
    weights = MOST_WEIGHT / OWN_WEIGHT / (1 + errors / (BLOCK_TOLERANCE * squared_step))
    weights = weights / (1 + differences**2 / (SAMPLE_TOLERANCE * squared_step))
    expected = own + (weights * differences).sum(0) / (1 + weights.sum(0))
    assert_allclose(plane.corner(16, 16) / 16, expected, atol=0.2)
