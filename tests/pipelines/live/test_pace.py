"""The clock is made up: a frame takes as long as each test says."""

import json
import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from codec import Frame, VideoFormat, parse_chain
from codec.hybrid.encoder.efforts import Efforts
from codec.steering import Hurried
from pipelines import read_packets
from pipelines.cli import main
from pipelines.live.drawing import draw
from pipelines.live.governor import Governor
from pipelines.live.ladder import Shrinker, ladder
from pipelines.live.pace import Pace
from pipelines.live.scene import Scene
from tests.codec.hybrid.screens import frame_of, page

RATE = 30
HD = VideoFormat(1280, 720)
COSTS = [rung.cost for rung in ladder(parse_chain("hybrid"), HD, True, True)]


def simulate(load, seconds):
    """Each frame's time and rung, where `load(time, rung)` is its share of a frame's length."""
    governor, run, free, number = Governor(COSTS), [], 0.0, 0
    while number < seconds * RATE:
        is_key = not run or run[-1][1] != governor.rung
        run.append((number / RATE, governor.rung))
        busy = load(*run[-1]) * (5 if is_key else 1)
        free = max(free, number) + busy
        advance = max(math.floor(free) - number, 1)
        if not is_key:
            governor.note(advance / RATE, busy / RATE, advance - 1)
        number += advance
    return run


def changes(run):
    return [(time, rung) for (_, before), (time, rung) in pairwise(run) if rung != before]


@pytest.mark.parametrize("slowness", [0.95, 1.1, 1.5, 2.5, 4])
def test_a_slow_machine_settles_within_two_seconds_and_then_drops_nothing(slowness):
    random = np.random.default_rng(0)
    run = simulate(lambda _, rung: slowness * COSTS[rung] * random.uniform(0.8, 1.2), 60)
    assert 0 < changes(run)[-1][0] < 2
    assert sum(time >= 2 for time, _ in run) == 58 * RATE
    assert slowness * COSTS[run[-1][1]] > 0.3


def test_a_rare_stall_changes_nothing():
    assert not changes(simulate(lambda time, _: 9 if round(time * RATE) % 200 == 20 else 0.7, 60))


def test_it_goes_back_up_once_the_machine_is_free():
    run = simulate(lambda time, rung: (3 if 5 < time < 20 else 0.5) * COSTS[rung], 40)
    (fall, lower), *_, (rise, last) = changes(run)
    assert 5 < fall < 6 and lower > 0
    assert 20 < rise < 30 and last == 0


def test_a_rung_that_is_dearer_than_it_seems_is_tried_ever_more_seldom():
    run = simulate(lambda _, rung: 0.3 if rung else 1.1, 300)
    waits = np.diff([time for time, rung in changes(run) if rung == 0])
    assert len(waits) > 2 and (waits[1:] > 1.5 * waits[:-1]).all()


def test_frames_that_come_in_bursts_are_not_blamed_on_the_coder():
    governor = Governor(COSTS)
    for _ in range(100):
        governor.note(2 / RATE, 0.2 / RATE, 1)
    assert governor.rung == 0


@pytest.mark.parametrize(
    ("text", "may_ease", "may_shrink", "notice"),
    [
        ("hybrid", True, True, "to keep pace: less effort, 128x64"),
        ("hybrid", True, False, "to keep pace: less effort"),
        ("hybrid", False, True, "to keep pace: 128x64"),
        ("e16", True, True, "to keep pace: 128x64"),
        ("hybrid", False, False, ""),
    ],
)
def test_only_what_is_left_open_is_given_up(text, may_ease, may_shrink, notice):
    frame, wanted = Frame.from_array(np.zeros((128, 256, 3), np.uint8)), parse_chain(text)
    pace = Pace(frame.format, may_ease, may_shrink)
    for number in range(20):
        fitted = pace.fitted(replace(frame, pts=10 * number), wanted, 9 * number)
        pace.took(10 / RATE)
    assert pace.notice == notice
    assert fitted.format.width == (128 if may_shrink else 256)
    assert isinstance(fitted.steering, Hurried) == ("effort" in notice)
    pace.fitted(replace(frame, pts=200), parse_chain(text, qp=20), 180)
    assert pace.notice == notice


@pytest.mark.parametrize(
    ("options", "width", "is_eased"),
    [
        ("", 96, True),
        ("--preset realtime", 96, False),
        ("--record a.lqv", 128, True),
        ("--pipeline hybrid --size 128x96", 128, False),
    ],
)
def test_the_command_keeps_what_the_user_fixed(
    clip, tmp_path, monkeypatch, options, width, is_eased
):
    monkeypatch.chdir(tmp_path)
    took, effort_of, hurries = Pace.took, Efforts.of, []

    def noted(efforts, plan, qp):
        hurries.append((effort := effort_of(efforts, plan, qp)) is efforts.hurried)
        return effort

    monkeypatch.setattr(Efforts, "of", noted)
    monkeypatch.setattr(Pace, "took", lambda pace, _: took(pace, 1.0))
    words = f"--no-window --loop --frames 7 --report a.json {options}".split()
    assert main(["preview", str(clip), *words]) == 0
    report = json.loads((tmp_path / "a.json").read_text())
    assert (report["width"], report["coded_width"]) == (128, width)
    assert hurries[-1] == is_eased
    if "--record" in options:  # Less effort costs no key frame.
        assert [packet.key for packet in read_packets("a.lqv", strict=True)] == [True] + [False] * 6


@pytest.mark.parametrize(("text", "is_shrunk"), [("hybrid", False), ("e16", True)])
def test_the_hybrid_keeps_a_screen_at_its_size(text, is_shrunk):
    frame, chain = frame_of(page(256, 192), VideoFormat(256, 192), 0), parse_chain(text)
    pace = Pace(frame.format, True, True)
    for pts in range(20):
        fitted = pace.fitted(replace(frame, pts=pts), chain, 0)
        pace.took(1.0)
    assert (fitted.format.width < 256) == is_shrunk


@pytest.mark.parametrize(("layout", "depth"), [("420", 8), ("444", 10), ("gray", 8)])
def test_a_shrunk_frame_keeps_its_levels_and_its_size_on_screen(layout, depth):
    format = VideoFormat(257, 131, layout, depth)
    ramps = (np.linspace(0, format.peak, w) * np.ones((h, 1)) for h, w in format.plane_shapes)
    frame = Frame(tuple(ramp.round().astype(format.dtype) for ramp in ramps), format)
    small = Shrinker()(frame, ladder(parse_chain("e16"), format, True, True)[-1].shrunk(format))
    for plane in small.planes:
        expected = np.linspace(0, format.peak, plane.shape[1])
        assert np.abs(plane - expected).max() < format.peak / 64
    whole, shrunk = (draw(Scene("", f, f, True, full_format=format)) for f in (frame, small))
    assert np.abs(whole[32:].astype(int) - shrunk[32:]).mean() < 1
