"""The vector kernel against the specification's filter, at every phase and far past the edges."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from codec.dsp.blocks import STRIDE, Area
from codec.dsp.plane import Plane
from codec.kernels import kernel, span_of
from codec.motion.interpolation import SCRATCH_ROOM, interpolate
from tests.reference import common as specification


@kernel
def predict(target, plane, x, y, width, height, dx, dy, scratch):
    interpolate(span_of(target), plane, Area(x, y, width, height), dx, dy, span_of(scratch))


def assert_as_specified(samples, area, displacements):
    plane, target = Plane.of(samples, 10), np.zeros((STRIDE + 1, STRIDE), np.int16)
    for dx, dy in displacements:
        predict(target, plane, *area, dx, dy, np.zeros(SCRATCH_ROOM, np.int16))
        expected = specification.interpolate(samples.astype(int) << 4, *area, dx, dy)
        assert_array_equal(target[: area.height, : area.width], expected, f"at {dx}, {dy}")


def test_every_phase():
    # Black and white alone overshoot the most.
    samples = np.random.default_rng(0).integers(0, 2, (30, 50), np.uint16) * 1023
    assert_as_specified(samples, Area(8, 8, 32, 16), product(range(-8, 8), repeat=2))


@pytest.mark.parametrize("side", [4, 64])
def test_edges_repeat_for_ever(side):
    samples = np.random.default_rng(0).integers(0, 1024, (13, 9), np.uint16)
    distances = [-16384, -16 * (side + 4) - 3, -16 * (side + 2) + 5, 0, 16 * 11 + 7, 16 * 17, 16367]
    assert_as_specified(samples, Area(0, 0, side, side), product(distances, repeat=2))
