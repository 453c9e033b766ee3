"""A lasting reference has what something passes in front of."""

from dataclasses import replace

import numpy as np
import pytest

from codec import Frame, Hybrid, decode, look_inside
from codec.hybrid.encoder.stream import encode


def wall(seed):
    coarse = np.random.default_rng(seed).integers(40, 216, (24, 32), np.uint8)
    return coarse.repeat(4, 0).repeat(4, 1)


def visit(wall, before=2, during=40, after=4):
    """The wall's left half is covered for a while."""
    covered = wall.copy()
    covered[:, :64] = 128
    return [wall] * before + [covered] * during + [wall] * after


def coded(pictures, options, **settings):
    frames = [Frame.from_array(picture, number) for number, picture in enumerate(pictures)]
    stage = Hybrid(tune="psnr", scene_cuts=False, screen=False, **options)
    return list(encode(frames, stage.settings() | settings, stage.keeps))


def size_from(first, packets):
    return sum(len(packet.data) for packet in packets if packet.pts >= first)


@pytest.mark.parametrize(
    "options",
    [{"preset": "realtime"}, {"preset": "realtime", "temporal_layers": True}, {"pyramid": 4}],
)
def test_what_is_uncovered_costs_little(options):
    pictures = visit(wall(0))
    packets, without = coded(pictures, options), coded(pictures, options, background=False)
    assert size_from(42, packets) < size_from(42, without) / 4
    shown = decode(replace(packet, reconstruction=None) for packet in packets)
    for frame, packet in zip(shown, sorted(packets, key=lambda each: each.pts), strict=True):
        assert np.array_equal(frame.planes[0], packet.reconstruction.planes[0])


def test_a_new_place_becomes_the_background():
    packets = coded([wall(0)] * 2 + visit(wall(1), before=20), {"preset": "realtime"})
    uncovered = list(look_inside(packets))[62]
    assert uncovered.blocks["references"][0, 0] == 16
