from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from codec import Frame, parse_chain
from codec.rate_control.passes import first_pass, in_piece, shares_of
from codec.rate_control.pieces import Piece
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, psnr_of
from tests.codec.hybrid.test_capping import FORMAT, RATE, bits_in_file, fullest_second, scenes

FAST, REALTIME, OPEN = "hybrid:preset=fast", "hybrid:preset=realtime", "dpcm:motion=true"


def encode(frames, chain, **settings):
    return list(parse_chain(chain, threads=1, **settings)(frames))


def rate_of(packets):
    times = [packet.source.time for packet in packets]
    return bits_in_file(packets).sum() / float(max(times) - min(times) + Fraction(1, RATE))


@pytest.mark.parametrize("chain", [FAST, REALTIME, OPEN, f"median,{FAST}"])
@pytest.mark.parametrize("bitrate", [20_000, 100_000])
def test_two_seconds_of_a_file_land_within_three_percent(chain, bitrate):
    packets = encode(scenes(6), chain, bitrate=bitrate)
    assert rate_of(packets) == pytest.approx(bitrate, rel=0.03)
    assert_decodes_to_its_reconstruction(packets, 1)


def test_a_file_spreads_quality_as_a_constant_qp_does():
    frames = scenes(0, 12, 0)
    constant = encode(frames, FAST, qp=27)
    packets = encode(frames, FAST, bitrate=round(rate_of(constant)))
    for start in range(0, len(frames), 2 * RATE):
        scene = slice(start, start + 2 * RATE)
        assert psnr_of(packets[scene]) == pytest.approx(psnr_of(constant[scene]), abs=1)


@pytest.mark.parametrize("given", [list, iter])
def test_a_rate_out_of_reach_gets_one_notice(given, caplog):
    encode(given(scenes(12, 12)), FAST, bitrate=1000)
    (notice,) = [message for message in caplog.messages if "kb/s" in message]
    assert "1 kb/s is too low" in notice


@pytest.mark.parametrize("cap", [None])
def test_pieces_that_are_coded_apart_keep_the_rate_and_the_cap(cap):
    frames = scenes(3, 12, 3)
    chain = parse_chain(FAST, bitrate=40_000, max_bitrate=cap, threads=1)
    parts = frames[:60], frames[60:]
    shares = shares_of(chain, [first_pass(chain, part) for part in parts])
    pieces = Piece(shares[0], False, parts[1][0].time), Piece(shares[1], True)
    pairs = zip(pieces, parts, strict=True)
    packets = [packet for piece, part in pairs for packet in in_piece(chain, piece)(part)]
    assert rate_of(packets) == pytest.approx(40_000, rel=0.03)
    assert fullest_second(packets) <= (cap or np.inf)


@pytest.mark.parametrize("chain", [REALTIME, f"{REALTIME}:keyint=20"])
@pytest.mark.parametrize("is_even", [True, False])
def test_low_delay_holds_every_second_of_a_live_source(chain, is_even):
    frames = scenes(3, 12, 6)
    if not is_even:
        format = replace(FORMAT, time_base=Fraction(1, 1000))
        times = np.cumsum(np.random.default_rng(0).choice([10, 20, 40, 40, 100], len(frames)))
        frames = [Frame(f.planes, format, int(t)) for f, t in zip(frames, times, strict=True)]
    packets = encode(iter(frames), chain, bitrate=40_000)
    assert rate_of(packets) == pytest.approx(40_000, rel=0.05)
    assert fullest_second(packets) <= 1.5 * 40_000
    assert_decodes_to_its_reconstruction(packets, 1)


@pytest.mark.parametrize("given", [list, iter])
def test_the_bytes_do_not_depend_on_the_threads(given):
    one, three = (parse_chain(FAST, bitrate=30_000, threads=n)(given(scenes(6))) for n in (1, 3))
    assert [packet.data for packet in one] == [packet.data for packet in three]
