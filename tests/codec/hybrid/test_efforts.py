"""A longer search goes only to the few frames that many others inherit from."""

import numpy as np

from codec import Frame, Hybrid, look_inside


def test_in_short_pyramids_only_the_key_frame_gets_halved_blocks():
    still = np.random.default_rng(0).integers(60, 200, (8, 4)).repeat(8, 0).repeat(32, 1)
    frames = []
    for number in range(65):
        picture = still + number % 2
        picture[8 * (number // 4 % 8) :][:8, :16] += 40  # A bar, which a halved block would fit.
        frames.append(Frame.from_array(picture.astype(np.uint8), number))
    packets = frames | Hybrid(tune="psnr", pyramid=4, screen=False, scene_cuts=False)
    blocks = [each.blocks for each in look_inside(packets)]
    assert [n for n, each in enumerate(blocks) if (each["width"] != each["height"]).any()] == [0]
