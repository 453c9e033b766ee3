import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codec.dsp.blocks import PEAK, STRIDE, Area, average, copy_block, subtract
from codec.kernels import kernel, span_of


@kernel
def combine(copy, mean, difference, one, other, width, height):
    area = Area(0, 0, width, height)
    copy_block(span_of(copy), copy.shape[1], span_of(one), STRIDE, area)
    average(span_of(mean), span_of(one), span_of(other), area)
    subtract(span_of(difference), span_of(one), span_of(other), area)


@pytest.mark.parametrize(("width", "height"), [(4, 4), (8, 32), (16, 8), (64, 64)])
def test_copy_average_and_subtract(width, height):
    one, other, mean, difference = np.random.default_rng(0).integers(
        0, PEAK + 1, (4, STRIDE + 1, STRIDE), np.int16
    )
    one[0, 0] = other[0, 0] = PEAK
    copy = np.zeros((70, 80), np.int16)
    combine(copy, mean, difference, one, other, width, height)
    inside = np.s_[:height, :width]
    assert_array_equal(copy, np.pad(one[inside], ((0, 70 - height), (0, 80 - width))))
    assert_array_equal(mean[inside], (one[inside].astype(int) + other[inside] + 1) >> 1)
    assert_array_equal(difference[inside], one[inside] - other[inside])
