"""The encoder's own vector kernels against plain references. tests/reference has the decoder's."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.fft import dctn

from codec.dsp.blocks import PEAK, STRIDE, Area
from codec.dsp.plane import Plane
from codec.frame import VideoFormat
from codec.hybrid.canvas import blank_canvas
from codec.hybrid.search.filters import CLASSES, TERMS, Observer, observe_band
from codec.hybrid.tools import Tools
from codec.hybrid.transform import DCT, FALLING, IDENTITY, RISING, SIZES, Transformer, forward
from codec.kernels import kernel, span_of
from tests.reference.reconstruction import basis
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
def observe(observer, sums):
    observe_band(observer, span_of(sums), 0)


def test_the_wiener_filters_sums_are_products_of_their_terms():
    random, qp = np.random.default_rng(0), 37
    decoded = random.integers(0, 1024, (24, 40), np.uint16) >> np.arange(40, dtype=np.uint16) // 5
    source = random.integers(0, 1024, decoded.shape, np.uint16)
    canvas = blank_canvas(VideoFormat(40, 24, "gray", 10), Tools())
    canvas.qp = qp
    canvas.planes[0].fill(decoded, 10)
    sums = np.zeros((CLASSES, TERMS, TERMS), np.float32)
    observe(Observer(canvas=canvas, source=(Plane.of(source, 10),), spacing=1), sums)

    features = features_of(decoded.astype(int) << 4, qp)
    terms = rounded(np.dstack([features, (source.astype(int) - decoded) << 4]), 8)
    classes = classes_of(features, qp)
    assert len(np.unique(classes)) > 2
    for number, found in enumerate(sums):
        members = terms[classes == number]
        # Each eight products are rounded down together.
        expected = np.tril(members.T @ members) / 8
        assert_allclose(found, expected, rtol=1e-5, atol=len(members) / 8)
