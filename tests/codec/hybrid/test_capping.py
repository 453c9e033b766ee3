import io
from dataclasses import replace
from fractions import Fraction
from functools import cache

import numpy as np
import pytest

from bitstream import SettingError
from codec import Frame, Hybrid, VideoFormat
from codec.hybrid.encoder.capping.ledger import entry_of
from pipelines.lqv.writer import LqvWriter
from tests.codec.hybrid.material import assert_decodes_to_its_reconstruction, psnr_of, size_of
from tests.codec.moving_pictures import pan

RATE = 24
FORMAT = VideoFormat(64, 48, "gray", frame_rate=Fraction(RATE), time_base=Fraction(1, RATE))
BOTH_MODES = pytest.mark.parametrize("low_delay", [False, True])


@cache
def scenes(*noises):
    """Two seconds of another texture for each strength of noise."""
    random, pictures = np.random.default_rng(0), []
    for seed, noise in enumerate(noises):
        for frame in pan(64, 48, 2 * RATE, "gray", speed=1, seed=seed):
            faint = (frame.planes[0] - 128.0) * (1 if noise else 0.3) + 128
            pictures.append(random.normal(faint, noise).clip(0, 255).astype(np.uint8))
    return [Frame((picture,), FORMAT, pts) for pts, picture in enumerate(pictures)]


def encode(frames, **options):
    return list(
        frames | Hybrid(**{"preset": "fast", "qp": 20, "tune": "psnr", "threads": 1} | options)
    )


def bits_in_file(packets):
    writer, sizes = LqvWriter(io.BytesIO()), [0]
    for packet in packets:
        writer.write(packet)
        sizes.append(writer.size)
    return 8 * np.diff(sizes)


def fullest_second(packets):
    times, bits = np.array([packet.source.time for packet in packets]), bits_in_file(packets)
    return max(bits[(start <= times) & (times < start + 1)].sum() for start in times)


def between(packets, start, end):
    return [packet for packet in packets if start <= packet.source.time < end]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"preset": "balanced"},
        {"tune": "visual"},
        {"tune": "visual", "grain": True, "low_delay": True},
        {"keyint": 1},
        {"keyint": 10},
        {"pyramid": 1},
        {"pyramid": 32},
        {"low_delay": True},
        {"low_delay": True, "keyint": 10},
    ],
    ids=str,
)
def test_no_second_is_over_the_cap(options, caplog):
    frames = scenes(0, 12)
    cap = int(fullest_second(encode(frames, **options)) / 4)
    caplog.clear()  # Of any notice that kernels were compiled.
    packets = encode(frames, max_bitrate=cap, **options)
    assert 0.6 * cap < fullest_second(packets) <= cap
    assert not caplog.records
    assert_decodes_to_its_reconstruction(packets, 1)


@BOTH_MODES
def test_key_frames_alone_use_their_cap(low_delay):
    options = {"tune": "visual", "keyint": 1, "low_delay": low_delay, "qp": 5}
    packets = encode(scenes(12, 12), max_bitrate=200_000, **options)
    assert fullest_second(packets) <= 200_000
    assert bits_in_file(packets).sum() / 4 > 170_000
    assert min(bits_in_file(packets)) > 0.6 * 200_000 / RATE


@BOTH_MODES
def test_seconds_go_by_timestamps_and_span_a_change_of_format(low_delay):
    format = replace(FORMAT, time_base=Fraction(1, 90000))
    times = np.cumsum(np.random.default_rng(0).choice([900, 1700, 6000], 2 * RATE)).tolist()
    frames = [
        Frame(frame.planes, replace(format, pixel_aspect=Fraction(1 + (frame.pts > 30))), pts)
        for frame, pts in zip(scenes(12), times, strict=True)
    ]
    assert fullest_second(encode(frames, low_delay=low_delay)) > 200_000
    assert fullest_second(encode(frames, low_delay=low_delay, max_bitrate=60_000)) <= 60_000


@pytest.mark.parametrize(("low_delay", "slack"), [(False, 1.03), (True, 1.5)])
def test_a_cap_that_is_not_reached_changes_no_byte(low_delay, slack):
    free = encode(scenes(0, 12), low_delay=low_delay)
    cap = int(slack * fullest_second(free))
    capped = encode(scenes(0, 12), low_delay=low_delay, max_bitrate=cap)
    assert [packet.data for packet in capped] == [packet.data for packet in free]


@BOTH_MODES
def test_easy_scenes_keep_their_quality_beside_a_hard_one(low_delay):
    free = encode(scenes(0, 12, 0, 0), low_delay=low_delay)
    capped = encode(scenes(0, 12, 0, 0), low_delay=low_delay, max_bitrate=60_000)
    assert psnr_of(between(capped, 2, 4)) < psnr_of(between(free, 2, 4)) - 3
    for span in ((0, 1.3), (6, 8)):
        assert psnr_of(between(capped, *span)) > psnr_of(between(free, *span)) - 0.2


@BOTH_MODES
def test_quality_is_steady_under_the_cap(low_delay):
    random = np.random.default_rng(0)
    frames = [
        Frame((random.normal(f.planes[0], 8).clip(0, 255).astype(np.uint8),), FORMAT, f.pts)
        for f in pan(64, 48, 161, "gray", speed=1)
    ]
    packets = encode(frames, low_delay=low_delay, max_bitrate=60_000)
    assert size_of(packets) < size_of(encode(frames, low_delay=low_delay)) / 2
    assert np.ptp([psnr_of(packets[first : first + 16]) for first in range(33, 145, 16)]) < 0.7


def test_low_delay_still_holds_no_frame_back():
    frames = iter(scenes(12))
    for packet in Hybrid(preset="realtime", max_bitrate=20_000)(frames):
        assert frames.__length_hint__() == 2 * RATE - 1 - packet.pts


@BOTH_MODES
def test_a_cap_that_cannot_be_met_gets_one_notice_and_loses_no_frame(low_delay, caplog):
    packets = encode(scenes(12), low_delay=low_delay, max_bitrate=1000)
    assert len(packets) == 2 * RATE
    (notice,) = caplog.messages
    assert "cap of 1 kb/s is too low" in notice


def test_a_packet_counts_for_no_less_than_it_takes_in_a_file():
    format = replace(FORMAT, time_base=Fraction(1, 10**6), pixel_aspect=Fraction(4, 3))
    frames = [
        Frame(frame.planes, format, 50_001 * frame.pts, duration=Fraction(1001, 30_000))
        for frame in scenes(12)[:6]
    ]
    packets = encode(frames, keyint=4)
    assert (bits_in_file(packets) <= [entry_of(packet).bits for packet in packets]).all()


def test_a_bitrate_above_the_cap_is_refused():
    with pytest.raises(SettingError, match="cannot be reached"):
        Hybrid(bitrate=30_000, max_bitrate=20_000)


def test_a_fractional_qp_lies_between_its_neighbours():
    low, middle, high = (size_of(encode(scenes(12), qp=qp)) for qp in (24, 24.5, 25))
    assert low > middle > high
    assert [str(Hybrid(qp=qp)) for qp in (24.0, 24.5)] == ["hybrid:qp=24", "hybrid:qp=24.5"]
