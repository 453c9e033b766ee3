import numpy as np
import pytest
from scipy import ndimage

from bitstream.errors import SettingError
from codec import Frame, SpectralFilter
from codec.filters.chequerboard import DROPPED, KEPT, filter_squares, integer_kernel, unpack
from codec.filters.masks import PROFILES, Mask, fir_gain

METHODS = ("fft", "window", "sampled")


@pytest.mark.parametrize(
    ("profile", "gain"),
    [
        ("ideal", 1),
        ("triangular", 0.5),
        ("gaussian", np.exp(-3 * 0.4**2 / 0.8)),
        ("hamming", 0.54),
        ("hann", 0.5),
        ("flat", 1),
    ],
)
def test_profiles_at_zero_at_half_the_cutoff_and_beyond_it(profile, gain):
    assert Mask(profile).along_axis(np.array([0, -0.4, 0.95]), 0.8) == pytest.approx([1, gain, 0])


def test_the_rhombus_is_half_of_the_square():
    frequencies = np.linspace(-1, 1, 400)
    shares = [
        Mask("ideal", shape).gain(frequencies, frequencies[:, None]).mean()
        for shape in ("rhombus", "square")
    ]
    assert shares == pytest.approx([0.5, 1], abs=0.01)


def test_a_frequency_sampled_kernel_meets_the_mask_at_its_samples():
    mask, frequencies = Mask("hann"), np.arange(5) * 2 / 9
    response = fir_gain(mask.sampled_kernel(9), frequencies, frequencies)
    assert response == pytest.approx(mask.gain(frequencies, frequencies[:, None]))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", ["rhombus", "square"])
@pytest.mark.parametrize(
    ("band", "gains"), [("low", (1, 1, 0)), ("band", (0, 1, 0)), ("high", (0, 0, 1))]
)
def test_each_band_passes_its_own_frequencies(method, shape, band, gains):
    stage = SpectralFilter("flat", shape, band, 0.7, 0.25, method=method, taps=31)
    for frequency, gain in zip((1 / 16, 7 / 16, 15 / 16), gains, strict=True):
        wave = np.tile(np.cos(np.pi * frequency * np.arange(65)), (9, 1))
        frame = Frame.from_array(np.rint(128 + 100 * wave).astype(np.uint8))
        assert stage.apply(frame).planes[0] == pytest.approx(128 + 100 * gain * wave, abs=5)
        response = stage.response(np.array([frequency]), np.zeros(1))
        assert response.item() == pytest.approx(gain, abs=0.05)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("profile", PROFILES)
def test_a_low_pass_leaves_a_flat_picture_alone(method, profile):
    frame = Frame.from_array(np.full((7, 10), 251, np.uint8))
    stage = SpectralFilter(profile, cutoff=0.3, method=method, taps=5)
    assert np.array_equal(stage.apply(frame).planes[0], frame.planes[0])


@pytest.mark.parametrize(("width", "height"), [(1, 1), (2, 3), (7, 1), (37, 21), (40, 6)])
@pytest.mark.parametrize("taps", [3, 9])
def test_the_kernel_equals_plain_convolution(noise, width, height, taps):
    plane = noise(width, height, bit_depth=10).planes[0]
    weights = integer_kernel(Mask("ideal").windowed_kernel(taps))
    exact = ndimage.correlate(plane.astype(np.int64), weights, mode="mirror")
    halves = [filter_squares(plane, weights, parity, 1023) for parity in (KEPT, DROPPED)]
    assert np.array_equal(unpack(*halves, width), ((exact + 32768) >> 16).clip(0, 1023))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"taps": 8}, "taps must be odd"),
        ({"band": "band", "cutoff": 0.2}, "lower_cutoff .* must be below"),
        ({"profile": "box"}, "profile must be one of"),
    ],
)
def test_impossible_options_are_refused(options, message):
    with pytest.raises(SettingError, match=message):
        SpectralFilter(**options)
