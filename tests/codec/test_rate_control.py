from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

from codec import VideoFormat, parse_chain
from codec.rate_control import PACKET_BITS, SYNC_BITS, RateControl, Upcoming
from tests.codec.moving_pictures import assert_decodes_exactly, pan

FORMAT = VideoFormat(640, 360, frame_rate=Fraction(25), time_base=Fraction(1, 1000))
RATE = 500_000
STEADY = np.arange(260) * 40
UNEVEN = np.cumsum(np.random.default_rng(0).choice([10, 20, 40, 40, 120], 260))
# Bits of an ordinary frame at QP 0, scene by scene. The first guess is about 700,000.
SCENES = {"easy": [1e5], "hard": [8e6], "cuts": [3e5, 5e6, 6e5, 2e6], "falling": [4e6, 1e6, 2e5]}


def simulate(times, scenes, group=1, lag=0, low_delay=False, keyint=250):
    """A made-up coder whose sizes are noisy and follow another slope than the controller's."""
    control, random = RateControl(RATE, FORMAT, low_delay), np.random.default_rng(1)
    scene_of = np.arange(len(times)) * len(scenes) // len(times)
    weights = np.take(scenes, scene_of) * random.lognormal(0, 0.2, len(times))
    cuts = np.diff(scene_of, prepend=0) != 0
    is_late = group > 1 or lag > 0
    # Feedback that comes late needs a look-ahead, though only a rough one.
    costs = weights**0.8 * random.lognormal(0, 0.2, len(times)) if is_late else weights**0
    frames = []
    for number, pts in enumerate(times.tolist()):
        key = number % keyint == 0 or bool(cuts[number] and is_late)
        level = 0 if key else (group // np.gcd(number, group)).item().bit_length() - 1
        frames.append(Upcoming(pts, key, -3 if key else 2 * level, level, costs[number]))
        weights[number] *= 10 if key or cuts[number] else 4 / 1.6**level if group > 1 else 1
    sizes, waiting = {}, []

    def finish(numbers, base):
        for number in numbers:
            frame = frames[number]
            higher = min(max(round(base + frame.qp_offset), 0), 51)
            while higher is not None:
                qp, bits = higher, int(weights[number] * 2 ** (-higher / 5.2))
                higher = control.retry(frame.pts, qp, bits) if frame.key or not is_late else None
            control.report(frame.pts, qp, bits)
            sizes[number] = bits + PACKET_BITS + SYNC_BITS * frame.key

    finish([0], control.plan(frames[:1]))
    for start in range(1, len(frames), group):
        numbers = range(start, min(start + group, len(frames)))
        coding_order = sorted(numbers, key=lambda number: frames[number].layer)
        waiting.append((coding_order, control.plan([frames[number] for number in numbers])))
        if len(waiting) > lag:
            finish(*waiting.pop(0))
    for each in waiting:
        finish(*each)
    return np.array([sizes[number] for number in range(len(frames))])


def share_of_target(times, sizes, rate=RATE):
    return sizes.sum() / ((times[-1] - times[0] + 40) / 1000 * rate)


def fullest_second(times, sizes, rate=RATE):
    return max(sizes[(times >= start) & (times <= start + 1000)].sum() for start in times) / rate


@pytest.mark.parametrize("scenes", SCENES.values(), ids=SCENES)
@pytest.mark.parametrize(("group", "lag"), [(1, 0), (1, 3), (8, 1), (16, 1), (32, 0), (32, 1)])
def test_the_rate_lands_within_five_percent(scenes, group, lag):
    sizes = simulate(STEADY, scenes, group, lag)
    assert share_of_target(STEADY, sizes) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("scenes", SCENES.values(), ids=SCENES)
@pytest.mark.parametrize("times", [STEADY, UNEVEN], ids=["steady", "uneven"])
@pytest.mark.parametrize("keyint", [1, 20, 250])
def test_low_delay_holds_every_second(scenes, times, keyint):
    sizes = simulate(times, np.divide(scenes, 8 if keyint == 1 else 1), 1, 0, True, keyint)
    assert share_of_target(times, sizes) == pytest.approx(1, abs=0.05)
    assert fullest_second(times, sizes) <= 1.5


def test_a_rate_out_of_reach_gets_one_notice(caplog):
    simulate(STEADY, [1e9])
    (notice,) = caplog.messages
    assert "500 kb/s is too low" in notice


def test_the_open_chain_keeps_a_rate_through_scene_cuts():
    scenes = [frame for seed in range(3) for frame in pan(64, 48, 35, "gray", seed=seed)]
    format = replace(FORMAT, width=64, height=48, layout="gray", frame_rate=Fraction(10))
    times = np.arange(len(scenes)) * 100
    frames = [replace(frame, format=format, pts=100 * n) for n, frame in enumerate(scenes)]
    packets = list(
        frames | parse_chain("dpcm:motion=true", bitrate=8000, low_delay=True, keyint=50)
    )
    sizes = np.array([8 * (len(packet.data) + 5 + 60 * packet.key) for packet in packets])
    assert share_of_target(times, sizes, 8000) == pytest.approx(1, abs=0.05)
    assert fullest_second(times, sizes, 8000) <= 1.5
    assert_decodes_exactly(packets)
