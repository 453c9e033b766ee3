"""The measures of error against their definitions, whatever lies beside the block."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import hadamard

from codec.dsp.blocks import PEAK, STRIDE, Area
from codec.dsp.distortion import absolute_error, hadamard_error, squared_error
from codec.kernels import kernel, span_of

SHAPES = list(product((8, 16, 32, 64), repeat=2))
CHROMA_SHAPES = [(4, 4), (4, 32), (16, 4)]


@kernel
def measure(which, block, other, width, height):
    one, two, area = span_of(block), span_of(other), Area(0, 0, width, height)
    if which == 0:
        return absolute_error(one, two, other.shape[1], area)
    return squared_error(one, two, area) if which == 1 else hadamard_error(one, two, area)


@pytest.fixture(params=["noise", "extremes", "white on black", "black on white"])
def blocks(request):
    noise = np.random.default_rng(0).integers(0, PEAK + 1, (2, STRIDE + 1, STRIDE), np.int16)
    if request.param == "extremes":
        return (noise & 1) * PEAK
    if request.param != "noise":
        noise[0] = PEAK * (request.param == "white on black")
        noise[1] = PEAK - noise[0]
    return noise


def difference(blocks, width, height):
    return (blocks[0].astype(np.int64) - blocks[1])[:height, :width]


def test_absolute_error(blocks):
    wider = np.pad(blocks[1], ((0, 0), (0, 13)))
    for width, height in SHAPES + CHROMA_SHAPES:
        sizes = abs(difference(blocks, width, height))
        expected = ((sizes[::2] + sizes[1::2]) >> 4).sum()
        assert measure(0, blocks[0], wider, width, height) == expected


def test_squared_error(blocks):
    for width, height in SHAPES + CHROMA_SHAPES:
        expected = (((difference(blocks, width, height) + 8) >> 4) ** 2).sum()
        assert measure(1, *blocks, width, height) == expected


def test_hadamard_error(blocks):
    for width, height in SHAPES:
        nine_bits = (difference(blocks, width, height) + 16) >> 5
        tiles = nine_bits.reshape(height // 8, 8, width // 8, 8).swapaxes(1, 2)
        expected = abs(hadamard(8) @ tiles @ hadamard(8)).sum() // 2
        assert measure(2, *blocks, width, height) == expected
