"""Each matrix is applied here forwards, by H.273's equations, and must come undone."""

import numpy as np
import pytest

from codec import Colour, Frame, VideoFormat

RGB = np.random.default_rng(0).integers(40, 216, (6, 8, 3))
R, G, B = np.moveaxis(RGB / 255, -1, 0)
SIGNALS = np.linspace(0, 1, 20001)
LIGHT = {
    14: np.where(SIGNALS < 0.081, SIGNALS / 4.5, ((SIGNALS + 0.099) / 1.099) ** (1 / 0.45)),
    16: (
        np.maximum(SIGNALS ** (1 / 78.84375) - 0.8359375, 0)
        / (18.8515625 - 18.6875 * SIGNALS ** (1 / 78.84375))
    )
    ** (1 / 0.1593017578125),
    18: np.where(
        SIGNALS < 0.5, SIGNALS**2 / 3, (np.exp((SIGNALS - 0.5599) / 0.1788) + 0.2847) / 12
    ),
}


def signal(transfer, *weights):
    """Of a mix of red, green and blue light."""
    light = np.tensordot(weights, np.interp([R, G, B], SIGNALS, LIGHT[transfer]), 1)
    return np.interp(light, LIGHT[transfer], SIGNALS)


def constant_luminance():
    y = signal(14, 0.2627, 0.678, 0.0593)
    return y, (B - y) / np.where(y > B, 1.9404, 1.5816), (R - y) / np.where(y > R, 1.7184, 0.9936)


def ictcp(transfer, ct, cp):
    cones = [(1688, 2146, 262), (683, 2951, 462), (99, 309, 3688)]
    lms = [signal(transfer, *np.divide(row, 4096)) for row in cones]
    return np.tensordot(np.divide([(2048, 2048, 0), ct, cp], 4096), lms, 1)


def display_p3():
    y = 0.229 * R + 0.6917 * G + 0.0793 * B
    return y, (B - y) / 1.8414, (R - y) / 1.542


@pytest.mark.parametrize(
    ("matrix", "primaries", "transfer", "planes"),
    [
        (0, 1, 13, (G, B - 512 / 1023, R - 512 / 1023)),
        (8, 1, 13, (G / 2 + (R + B) / 4, G / 2 - (R + B) / 4, (R - B) / 2)),
        (10, 9, 14, constant_luminance()),
        (11, 10, 16, (G, (0.986566 * B - G) / 2, (R - 0.991902 * G) / 2)),
        (12, 12, 13, display_p3()),
        (13, 9, 14, constant_luminance()),
        (14, 9, 16, ictcp(16, (6610, -13613, 7003), (17933, -17390, -543))),
        (14, 9, 18, ictcp(18, (3625, -7465, 3840), (9500, -9212, -288))),
        (16, 1, 13, np.multiply((G / 2 + (R + B) / 4, G - (R + B) / 2, R - B), 255 / 1023)),
    ],
)
def test_a_matrix_comes_undone(matrix, primaries, transfer, planes):
    format = VideoFormat(8, 6, "444", 10, colour=Colour(True, matrix, primaries, transfer))
    samples = np.rint(1023 * np.array(planes) + [[[0]], [[512]], [[512]]]).astype(np.uint16)
    errors = np.abs(Frame(tuple(samples), format).to_rgb() - RGB)
    # Beside a bright channel, a dark one is a small difference of light, which rounding upsets.
    assert errors[np.ptp(RGB, axis=-1) < 90].max() <= 2


def test_each_field_of_interlaced_420_has_its_own_chroma():
    luma, chroma = np.full((8, 2), 128, np.uint8), np.uint8([[100], [156], [100], [156]])
    frame = Frame((luma, chroma, chroma), VideoFormat(2, 8, field_order="top-first"))
    assert (frame.to_rgb()[:, 0, 0] > 128).tolist() == [False, True] * 4
