from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from codec import Hybrid, parse_chain
from codec.hybrid.presets import PRESETS
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction
from tests.codec.moving_pictures import luma_error, pan

LOSSY = ["hybrid:preset=fast", "hybrid:preset=realtime", "dpcm:motion=true"]
CAPPED = ["hybrid:preset=fast:max_bitrate=9M", "hybrid:preset=realtime:max_bitrate=9M"]


def encode(frames, chain, requests=None):
    """`requests` are by the number of the frame. The packets come in display order."""
    frames = [frame.steered(**(requests or {}).get(n, {})) for n, frame in enumerate(frames)]
    packets = list(frames | parse_chain(chain))
    assert_decodes_to_its_reconstruction(packets, 1)
    return sorted(packets, key=lambda packet: packet.pts)


def keys_of(packets):
    return [packet.pts for packet in packets if packet.key]


@pytest.mark.parametrize(
    "chain", [*(f"hybrid:preset={name}" for name in PRESETS), "median,dpcm", "lossless"]
)
def test_a_key_frame_comes_where_it_is_asked_for_and_keyint_counts_from_it(chain):
    packets = encode(pan(count=12), f"{chain}:keyint=6", {3: {"key": True}, 4: {"key": True}})
    assert keys_of(packets) == [0, 3, 4, 10]


@pytest.mark.parametrize(
    "options", [*({"preset": name} for name in PRESETS), {"tune": "psnr"}, {"format": 1}], ids=str
)
def test_a_map_moves_quality_to_its_region(options):
    frames = pan(128, 64, 4, "gray")

    def errors_of_halves(offsets):
        packets = encode(
            [f.steered(qp_offset=offsets) for f in frames], str(Hybrid(qp=32, **options))
        )
        errors = [p.source.planes[0] - p.reconstruction.planes[0].astype(float) for p in packets]
        return np.square(errors).reshape(-1, 2, 64).mean((0, 2))

    left, right = errors_of_halves([[-9, 6]]) / errors_of_halves(0)
    assert left < 0.4
    assert right > 1.5


@pytest.mark.parametrize("chain", LOSSY)
def test_an_offset_holds_for_its_frame_alone(chain):
    frames = pan(count=6)
    plain, steered = encode(frames, chain), encode(frames, chain, {3: {"qp_offset": -15}})
    assert [a.qp - b.qp for a, b in zip(steered, plain, strict=True)] == [0, 0, 0, -15, 0, 0]
    assert luma_error(steered[3:4]) < luma_error(plain[3:4])


@pytest.mark.parametrize("preset", ["realtime", "fast"])
def test_a_still_picture_is_refined_where_a_region_appears(preset):
    frames = [replace(pan(128, 64, 1, "gray")[0], pts=pts) for pts in range(4)]
    packets = encode(frames, f"hybrid:qp=40:preset={preset}", {3: {"qp_offset": [[-20, 20]]}})
    assert luma_error(packets[3:]) < 0.7 * luma_error(packets[:1])


@pytest.mark.parametrize("chain", LOSSY + CAPPED)
def test_the_qp_changes_without_a_key_frame(chain):
    packets = encode(pan(count=12), f"{chain}:qp=40", {5: {"qp": 10}})
    assert keys_of(packets) == [0]
    assert max(packet.qp for packet in packets[5:]) + 10 < min(packet.qp for packet in packets[:5])


@pytest.mark.parametrize("chain", LOSSY)
def test_the_rate_changes_without_a_key_frame(chain):
    random, frames = np.random.default_rng(0), pan(64, 48, 130, "gray", speed=1)
    format = replace(frames[0].format, frame_rate=Fraction(10), time_base=Fraction(1, 10))
    noisy = (random.normal(frame.planes[0], 6).clip(0, 255).astype(np.uint8) for frame in frames)
    frames = [replace(f, planes=(p,), format=format) for f, p in zip(frames, noisy, strict=True)]
    packets = encode(frames, chain, {10: {"bitrate": 60_000}, 70: {"bitrate": 20_000}})
    assert keys_of(packets) == [0]
    rates = [sum(8 * (len(p.data) + 5) for p in packets[at : at + 60]) / 6 for at in (10, 70)]
    assert rates == pytest.approx([60_000, 20_000], rel=0.2)


@pytest.mark.parametrize(
    ("chain", "asked", "words"),
    [
        ("lossless", {"qp": 20}, "follows no qp"),
        ("dpcm", {"qp_offset": [[0, 4]]}, "takes a map's mean"),
        ("hybrid:block_qp=false", {"qp_offset": [[0, 4]]}, "a frame has one qp"),
    ],
)
def test_a_coder_says_once_what_it_cannot_follow(chain, asked, words, caplog):
    encode(pan(), chain, {1: asked, 2: asked})
    assert sum(words in message for message in caplog.messages) == 1
