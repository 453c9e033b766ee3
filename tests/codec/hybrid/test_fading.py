import pytest

from codec import Hybrid, VideoFormat
from tests.codec.hybrid.material import (
    assert_decodes_to_its_reconstruction,
    clip,
    psnr_of,
    size_of,
)
from tests.codec.hybrid.screens import desktop, fade, frames_of
from tests.codec.hybrid.test_capping import BOTH_MODES

SIZE = 160, 96
OUT, IN = range(16, 7, -1), range(8, 17)


@BOTH_MODES
@pytest.mark.parametrize(
    ("levels", "towards", "layout", "bit_depth", "share"),
    [
        (OUT, 0, "420", 8, 0.7),
        (OUT, 255, "gray", 10, 0.7),
        (IN, 0, "444", 10, 0.85),  # The detail that comes out of the dark has to be sent.
    ],
)
def test_a_fade_is_exact_and_far_smaller(low_delay, levels, towards, layout, bit_depth, share):
    pictures = [frame.to_rgb().astype(int) for frame in clip("city.mkv", SIZE, len(levels))]
    frames = frames_of(fade(pictures, levels, towards), VideoFormat(*SIZE, layout, bit_depth))
    packets, plain = (list(frames | Hybrid(low_delay=low_delay, fading=on)) for on in (True, False))
    assert_decodes_to_its_reconstruction(packets, 2)
    assert size_of(packets[1:]) < share * size_of(plain[1:])
    assert psnr_of(packets) > psnr_of(plain) - 0.1


def test_a_screen_that_fades_is_exact_and_smaller():
    frames = frames_of(fade(desktop(*SIZE, 1) * 5, OUT[:5]), VideoFormat(*SIZE))
    packets, plain = (list(frames | Hybrid(fading=on)) for on in (True, False))
    assert_decodes_to_its_reconstruction(packets, 2)
    assert size_of(packets[1:]) < 0.7 * size_of(plain[1:])
