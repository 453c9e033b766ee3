"""Trellis-coded quantization, as the hybrid's quantizer."""

import numpy as np
import pytest

from bitstream import SettingError
from codec import Frame, Hybrid, VideoFormat, look_inside, parse_chain
from codec.hybrid.tools import LATTICE, TRELLIS_CODING, tools_from_bytes
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, footage
from tests.codec.hybrid.test_compression import excess, on_every_clip


def quantizer_flags(stage):
    (packet,) = footage(VideoFormat(16, 16), 1) | stage
    return tools_from_bytes(packet.header.stages[0].attachment) & (LATTICE | TRELLIS_CODING)


@pytest.mark.parametrize(
    ("options", "flags"),
    [
        ({}, LATTICE),
        ({"quantizer": "trellis"}, TRELLIS_CODING),
        ({"preset": "best"}, TRELLIS_CODING),
        ({"preset": "best", "quantizer": "e16"}, LATTICE),
        ({"preset": "best", "quantizer": "scalar"}, 0),
        ({"preset": "best", "format": 2}, LATTICE),
    ],
    ids=str,
)
def test_only_best_takes_it_unasked(options, flags):
    stage = Hybrid(**options)
    assert quantizer_flags(stage) == quantizer_flags(parse_chain(str(stage))) == flags


def test_an_earlier_format_refuses_it():
    with pytest.raises(SettingError, match="format 2 has no quantizer=trellis"):
        Hybrid(quantizer="trellis", format=2)


def test_it_beats_the_lattice_at_high_rates():
    assert excess(on_every_clip(qp=18), on_every_clip(qp=18, quantizer="trellis")) > 0.005


@pytest.mark.parametrize("preset", ["fast", "best"])
@pytest.mark.parametrize("qp", [0, 51])
def test_the_largest_swings_keep_within_the_qps_promise(preset, qp):
    """Large flat areas of black and white have the largest coefficients that there are."""
    random, format = np.random.default_rng(0), VideoFormat(128, 128, "gray", 10)
    pictures = [
        1023 * random.integers(2, size=(n, n)).repeat(128 // n, 0).repeat(128 // n, 1)
        for n in (2, 2, 128)
    ]
    frames = [Frame((each.astype(np.uint16),), format, pts) for pts, each in enumerate(pictures)]
    packets = list(frames | Hybrid(preset=preset, qp=qp, quantizer="trellis", screen=False))
    assert_decodes_to_its_reconstruction(packets, 2)
    for packet in packets:
        errors = packet.reconstruction.planes[0] - pictures[packet.pts]
        assert np.sqrt(np.mean(errors**2)) < 1.5 * 4 * 2 ** ((qp - 4) / 6)


def test_its_groups_are_not_shown_as_the_lattices():
    (insides,) = look_inside(footage(VideoFormat(64, 64), 1) | Hybrid(preset="best"))
    assert set(insides.classes[0].ravel()) == {"zero", "trellis"}
    assert {0, 1} == set(np.unique(insides.levels[0] & 1))
