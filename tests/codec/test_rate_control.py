import io
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from codec import Frame, VideoFormat, parse_chain
from codec.rate_control.passes import first_pass, in_piece, shares_of
from codec.rate_control.pieces import Piece
from pipelines import write_lqv
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, psnr_of
from tests.codec.hybrid.screens import frame_of, page
from tests.codec.hybrid.test_capping import FORMAT, RATE, bits_in_file, fullest_second, scenes

FAST, REALTIME, OPEN = "hybrid:preset=fast", "hybrid:preset=realtime", "dpcm:motion=true"


def encode(frames, chain, **settings):
    return list(parse_chain(chain, threads=1, **settings)(frames))


def rate_of(packets):
    times = [packet.source.time for packet in packets]
    return bits_in_file(packets).sum() / float(max(times) - min(times) + Fraction(1, RATE))


def largest_step(packets):
    in_order = sorted(packets, key=lambda packet: packet.pts)
    return np.abs(np.diff([psnr_of([each]) for each in in_order])).max()


@pytest.mark.parametrize("chain", [FAST, REALTIME, OPEN, f"median,{FAST}"])
@pytest.mark.parametrize("bitrate", [20_000, 100_000])
def test_two_seconds_of_a_file_land_within_three_percent(chain, bitrate):
    packets = encode(scenes(6), chain, bitrate=bitrate)
    assert rate_of(packets) == pytest.approx(bitrate, rel=0.03)
    assert_decodes_to_its_reconstruction(packets, 1)


def test_headers_and_the_index_count_when_every_frame_is_a_key_frame():
    size = write_lqv(encode(scenes(6), FAST, bitrate=200_000, keyint=1), io.BytesIO())
    assert 8 * size / 2 == pytest.approx(200_000, rel=0.03)


def test_a_file_spreads_quality_as_a_constant_qp_does():
    frames = scenes(0, 12, 0)
    constant = encode(frames, FAST, qp=27)
    packets = encode(frames, FAST, bitrate=round(rate_of(constant)))
    for start in range(0, len(frames), 2 * RATE):
        scene = slice(start, start + 2 * RATE)
        assert psnr_of(packets[scene]) == pytest.approx(psnr_of(constant[scene]), abs=1)


def test_a_file_that_needs_less_is_coded_at_qp_0(caplog):
    packets = encode(scenes(0), FAST, bitrate=10**7)
    assert [p.data for p in packets] == [p.data for p in encode(scenes(0), FAST, qp=0)]
    assert "needs no more even at qp 0" in caplog.text


@pytest.mark.parametrize("given", [list, iter])
def test_a_rate_out_of_reach_gets_one_notice(given, caplog):
    encode(given(scenes(12, 12)), FAST, bitrate=1000)
    (notice,) = [message for message in caplog.messages if "kb/s" in message]
    assert "1 kb/s is too low" in notice


def test_a_rate_goes_with_a_cap():
    frames = scenes(3, 12, 3)
    assert fullest_second(encode(frames, FAST, bitrate=40_000)) > 70_000
    packets = encode(frames, FAST, bitrate=40_000, max_bitrate=60_000)
    assert rate_of(packets) == pytest.approx(40_000, rel=0.03)
    assert fullest_second(packets) <= 60_000


@pytest.mark.parametrize("cap", [None, 90_000])
def test_pieces_that_are_coded_apart_keep_the_rate_and_the_cap(cap):
    frames = scenes(3, 12, 3)
    chain = parse_chain(FAST, bitrate=40_000, max_bitrate=cap, threads=1)
    parts = frames[:72], frames[72:]
    shares = shares_of(chain, [first_pass(chain, part) for part in parts])
    pieces = Piece(shares[0], False, parts[1][0].time), Piece(shares[1], True)
    pairs = zip(pieces, parts, strict=True)
    packets = [packet for piece, part in pairs for packet in in_piece(chain, piece)(part)]
    assert rate_of(packets) == pytest.approx(40_000, rel=0.03)
    assert fullest_second(packets) <= (cap or np.inf)


@pytest.mark.parametrize("chain", [REALTIME, f"{REALTIME}:keyint=20", f"{OPEN}:low_delay=true"])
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


@pytest.mark.parametrize("chain", [FAST, REALTIME])
def test_a_live_source_is_near_its_rate_from_three_seconds_on(chain):
    packets = encode(iter(scenes(3, 12, 6)), chain, bitrate=40_000)
    whole = [n for n in range(3 * RATE, len(packets)) if max(p.pts for p in packets[:n]) == n - 1]
    whole = [n for n in whole if not packets[n - 1].key]  # The frames after it pay for it.
    rates = np.cumsum(bits_in_file(packets))[np.subtract(whole, 1)] / whole * RATE
    assert len(whole) > 3
    assert rates == pytest.approx(40_000, rel=0.05 if chain == FAST else 0.1)


@pytest.mark.parametrize("chain", [FAST, REALTIME])
@pytest.mark.parametrize("given", [list, iter])
def test_no_frame_is_starved_when_a_still_scene_starts_to_move(chain, given):
    moving = scenes(0, 6)[2 * RATE :]
    spread = largest_step(encode(moving, chain, qp=22))
    frames = [replace(moving[0], pts=pts) for pts in range(2 * RATE)] + moving
    packets = encode(given(frames), chain, bitrate=30_000)
    assert largest_step([each for each in packets if each.pts > 2 * RATE]) < spread + 4


def test_a_live_screen_is_not_refined_before_its_key_frame_is_paid_for():
    format = VideoFormat(320, 192, frame_rate=Fraction(15), time_base=Fraction(1, 15))
    picture, frames = page(320, 192), []
    for pts in range(130):
        picture[:2, :2] = pts  # Or the frames would only be repeats.
        frames.append(frame_of(picture, format, pts))
    packets = encode(iter(frames), "hybrid", bitrate=8000)
    ends = [n for n in range(45, 131) if max(p.pts for p in packets[:n]) == n - 1]
    rates = np.cumsum(bits_in_file(packets))[np.subtract(ends, 1)] / ends * 15
    assert rates == pytest.approx(8000, rel=0.05)


def test_a_still_screen_spends_a_live_rate_bit_by_bit():
    first = frame_of(page(448, 320), VideoFormat(448, 320), 0)
    packets = encode(iter(replace(first, pts=pts) for pts in range(150)), REALTIME, bitrate=60_000)
    assert bits_in_file(packets).sum() / 5 == pytest.approx(60_000, rel=0.05)
    assert fullest_second(packets) <= 1.5 * 60_000


@pytest.mark.parametrize("given", [list, iter])
def test_the_bytes_do_not_depend_on_the_threads(given):
    one, three = (parse_chain(FAST, bitrate=30_000, threads=n)(given(scenes(6))) for n in (1, 3))
    assert [packet.data for packet in one] == [packet.data for packet in three]
