import numpy as np
import pytest
from scipy import ndimage

from codec.dsp.plane import Plane
from codec.motion.field import pyramid_of, track
from codec.motion.vectors import PIXEL, unpacked

SHAPE = (192, 256)


def scene(dx=0.0, dy=0.0):
    """A texture with detail at every scale, seen from `dx` and `dy` pixels further on."""
    noise = np.fft.fft2(np.random.default_rng(0).normal(size=SHAPE))
    spectrum = sum(sigma * ndimage.fourier_gaussian(noise, sigma) for sigma in (1.5, 4, 10))
    texture = np.fft.ifft2(ndimage.fourier_shift(spectrum, (-dy, -dx))).real
    return pyramid_of(Plane.of(np.clip(512 + 200 * texture, 0, 1023).astype(np.uint16), 10))


def inner_vectors(field):
    """In pixels, without the blocks that may have come in from outside."""
    return unpacked(field.vectors.array)[2:-2, 2:-2] / PIXEL


@pytest.mark.parametrize("shift", [(0, 0), (3, -2), (-21, 14)])
def test_a_whole_shift_is_found(shift):
    field = track(scene(*shift), scene(), 16, PIXEL)
    assert (inner_vectors(field) == shift).all()
    assert field.errors.array[2:-2, 2:-2].max() <= 1


@pytest.mark.parametrize(("shift", "finest"), [((2.5, -0.25), 2), ((-6.125, 9.375), 1)])
def test_a_fractional_shift_is_found(shift, finest):
    misses = abs(inner_vectors(track(scene(*shift), scene(), 16, finest)) - shift).max(-1)
    assert misses.max() <= finest / PIXEL
    assert (misses == 0).mean() > 0.9


def test_a_picture_smaller_than_a_block_has_one_vector():
    dot = pyramid_of(Plane.of(np.full((1, 1), 9, np.uint8), 8))
    assert unpacked(track(dot, dot, 16, 1).vectors.array).tolist() == [[[0, 0]]]
