import numpy as np
import pytest

from codec import Frame, Hybrid, VideoFormat, decode
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction

WIDTH, HEIGHT, COUNT = 192, 128, 9


def wall(noise, bit_depth=8):
    """A faint slope, with fresh noise of the given deviation in 8-bit values on each frame."""
    format, random = VideoFormat(WIDTH, HEIGHT, "gray", bit_depth), np.random.default_rng(0)
    pictures = random.normal(np.linspace(120, 136, WIDTH), noise, (COUNT, HEIGHT, WIDTH))
    pictures = np.rint(pictures * (1 << bit_depth - 8)).astype(format.dtype)
    return [Frame((picture,), format, pts) for pts, picture in enumerate(pictures)]


def shown(frames, **options):
    """In 8-bit values."""
    packets = list(frames | Hybrid(qp=36, **options))
    assert_decodes_to_its_reconstruction(packets, 2)
    scale = 1 << frames[0].format.bit_depth - 8
    return np.array([frame.planes[0] for frame in decode(packets)]) / scale


def noise_in(pictures):
    """For each. Only noise differs down a column."""
    return np.sqrt(pictures.var(1).mean(1))


@pytest.mark.parametrize(("noise", "bit_depth"), [(2, 8), (4, 8), (3, 10)])
def test_grain_restores_the_noise_that_was_lost(noise, bit_depth):
    frames = wall(noise, bit_depth)
    assert noise_in(shown(frames)).max() < noise / 4
    assert noise_in(shown(frames, grain=True)) == pytest.approx([noise] * COUNT, rel=0.15)


def test_a_clean_source_gets_next_to_no_grain():
    """Rounding and dither alone come to 0.3 or 0.4."""
    assert noise_in(shown(wall(0), grain=True)).max() < 0.45


@pytest.mark.parametrize("low_delay", [False, True])
def test_no_frame_inherits_the_grain_of_another(low_delay):
    """These frames are all but copies of their references, so grain there would show in them."""
    plain, grainy = (shown(wall(4), grain=grain, low_delay=low_delay) for grain in (False, True))
    grains = (grainy - plain).reshape(COUNT, -1)
    assert grains.std(1).min() > 3
    assert np.abs(np.corrcoef(grains) - np.eye(COUNT)).max() < 0.25
