"""A calm scene gets long pyramids, and the frames that others inherit most get the most care."""

from collections import deque
from dataclasses import replace
from weakref import WeakSet

import numpy as np
import pytest

from codec import Frame, Hybrid, VideoFormat, look_inside
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, clip, footage
from tests.codec.hybrid.test_rhythm import p_frames


def still(count, noise=2):
    (first,), random = footage(VideoFormat(96, 64, "gray"), 1), np.random.default_rng(0)
    pictures = random.normal(first.planes[0], noise, (count, 64, 96)).round().clip(0, 255)
    return [
        replace(first.with_planes([picture.astype(np.uint8)]), pts=pts)
        for pts, picture in enumerate(pictures)
    ]


def coded(frames, **options):
    return list(frames | Hybrid(tune="psnr", qp=30, **options))


def test_a_calm_scene_gets_long_pyramids_for_as_long_as_it_goes_on():
    packets = coded(still(90))
    assert p_frames(packets) == [32, 64, 80, 89]
    assert_decodes_to_its_reconstruction(packets, 2)


@pytest.mark.parametrize("options", [{"pyramid": 16}, {"preset": "fast"}, {"keyint": 33}], ids=str)
def test_pyramids_stay_short(options):
    assert p_frames(coded(still(40), **options))[:2] == [16, 32]


def test_a_busy_scene_keeps_short_pyramids():
    packets = coded(clip("cockatoo.mkv", (96, 64), 40), scene_cuts=False)
    assert np.diff([0, *p_frames(packets)]).max() == 16


def test_a_calm_scene_is_taken_to_go_on_beyond_the_look_ahead():
    """The key frame's QP is settled after 32 frames, unless the scene has ended by then."""
    going_on, ended = (coded(still(count))[0].qp for count in (70, 33))
    assert going_on < ended


def test_a_source_that_stands_still_is_not_cut_up_at_its_anchors():
    """Every fourth frame has more fine noise, as the P frames of an earlier encoder have."""
    frames = [
        noisy if pts % 4 == 0 else quiet
        for pts, (noisy, quiet) in enumerate(zip(still(25, 3), still(25, 1), strict=True))
    ]
    assert p_frames(list(frames | Hybrid(tune="psnr", qp=10))) == list(range(4, 25, 4))
    assert p_frames(list(frames | Hybrid(tune="psnr", qp=36))) == [16, 24]


def has_strips(frames, **options):
    """Whether the key frame has a block of two units."""
    blocks = next(look_inside(frames | Hybrid(tune="psnr", qp=24, **options))).blocks
    return (blocks["units"] == 2).any()


def test_only_a_frame_with_many_heirs_is_searched_harder():
    assert has_strips(still(33))
    assert not has_strips(still(3))
    assert not has_strips(still(33), low_delay=True)


def test_an_option_holds_in_such_a_frame_too():
    assert Hybrid(preset="best").settings()["if_important"]["binary_depth"] == 3
    assert "binary_depth" not in Hybrid(preset="best", binary_depth=1).settings()["if_important"]


def test_in_short_pyramids_only_the_key_frame_gets_strips():
    backdrop = np.random.default_rng(0).integers(60, 200, (8, 4)).repeat(8, 0).repeat(32, 1)
    frames = []
    for number in range(65):
        picture = backdrop + number % 2
        picture[8 * (number // 4 % 8) :][:8, :16] += 40  # A bar, which a strip would fit.
        frames.append(Frame.from_array(picture.astype(np.uint8), number))
    packets = frames | Hybrid(tune="psnr", pyramid=4, screen=False, scene_cuts=False)
    blocks = [each.blocks for each in look_inside(packets)]
    assert [n for n, each in enumerate(blocks) if (each["units"] == 2).any()] == [0]


def test_a_coded_pyramid_is_let_go_before_the_next_is_read():
    alive, most = WeakSet(), 0

    def frames():
        nonlocal most
        for frame in still(130):
            alive.add(copy := replace(frame))
            most = max(most, len(alive))
            yield copy

    deque(frames() | Hybrid(tune="psnr", qp=36, threads=1), maxlen=0)
    assert 64 < most < 80  # Two long pyramids and the references, and not a third.
