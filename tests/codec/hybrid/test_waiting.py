"""Threads that sleep in a slow stream, and threads that wait for one that has failed."""

import math
import time
from dataclasses import dataclass, replace

import pytest

from codec import Hybrid, VideoFormat, decode, threads
from codec.groups import HybridQuantizer, code_level
from codec.kernels.crew import Crew
from codec.registry import STAGES
from tests.codec.hybrid.material import footage
from tests.conformance.digest import digest_frames

FRAMES = list(footage(VideoFormat(200, 200), 8, noise=3))
LIVE = Hybrid(preset="realtime", threads=1)


def slowly(items):
    for item in items:
        time.sleep(0.03)
        yield item


def test_a_slow_stream_is_known_for_one_and_gives_the_same_bytes_and_samples(monkeypatch):
    packets, told, set_pace = list(FRAMES | LIVE), [], Crew.set_pace
    samples = digest_frames(list(decode(packets, 1)))
    monkeypatch.setattr(Crew, "set_pace", lambda *both: (told.append(both[1]), set_pace(*both)))
    monkeypatch.setattr(threads, "USUAL_SHARE", 0)  # However busy the machine is.
    late = slowly(FRAMES) | replace(LIVE, threads=4)
    assert [each.data for each in late] == [each.data for each in packets]
    assert told and all(told)
    told.clear()
    assert digest_frames(list(decode(slowly(packets), 4))) == samples
    assert told and all(told)


@dataclass(frozen=True)
class Plain(HybridQuantizer):
    name = "plain"

    @staticmethod
    def choose(group):
        for at in range(16):
            group.levels[at] = 2 * round(group.coefficients[at])

    @staticmethod
    def code(group):
        for at in range(15, -1, -1):
            code_level(group, at, 0, 2)


class Failing(Plain):
    @staticmethod
    def code(group):
        assert group.levels[0] > 1000, "planted"


@pytest.mark.parametrize("first_results", [0, math.inf], ids=["hurried", "slow"])
def test_an_assertion_on_any_thread_reaches_the_caller(monkeypatch, first_results):
    monkeypatch.setattr(threads, "FIRST_RESULTS", first_results)
    monkeypatch.setitem(STAGES, "plain", Plain)
    packets = list(FRAMES | Hybrid(qp=8, preset="fast", quantizer=Plain()))
    monkeypatch.setitem(STAGES, "plain", Failing)
    with pytest.raises(AssertionError, match="planted"):
        list(decode(packets, 4))
    with pytest.raises(AssertionError, match="planted"):
        list(iter(FRAMES) | Hybrid(qp=8, preset="fast", quantizer=Failing(), threads=4))
