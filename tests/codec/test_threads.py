import os
from itertools import islice

import pytest

from codec import threads

OLD_PERIOD = {"cpu/cpu.cfs_period_us": "100000\n"}


@pytest.mark.parametrize(
    ("files", "count"),
    [
        ({}, 64),
        ({"cpu.max": "max 100000\n"}, 64),
        ({"cpu.max": "50000 100000\n"}, 1),
        ({"cpu.max": "250000 100000\n"}, 3),
        ({"cpu.max": "9000000 100000\n"}, 64),
        ({"cpu/cpu.cfs_quota_us": "-1\n"} | OLD_PERIOD, 64),
        ({"cpu/cpu.cfs_quota_us": "200000\n"} | OLD_PERIOD, 2),
    ],
)
def test_the_count_follows_a_container_s_quota(monkeypatch, tmp_path, files, count):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(threads, "CGROUP", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    assert (threads.thread_count(), threads.thread_count(5)) == (count, 5)


def test_a_system_without_affinity_uses_every_core(monkeypatch, tmp_path):
    monkeypatch.setattr(threads, "CGROUP", tmp_path)
    monkeypatch.delattr(os, "sched_getaffinity", raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 12)
    assert threads.thread_count() == 12


def paces(monkeypatch, waits, work=0.004, consuming=0.0, group=1):
    """Whether the stream counts as slow at each item, which comes after its wait in seconds."""
    now, told = [0.0], []
    monkeypatch.setattr(threads, "perf_counter", lambda: now[0])

    def taking(seconds, result=None):
        now[0] += seconds
        return result

    def code(items):
        while read := list(islice(items, group)):
            yield from (taking(work, told[-1]) for _ in read)

    results = threads.paced(code, map(taking, waits), told.append)
    return [taking(consuming, is_slow) for is_slow in results]


def test_a_file_is_never_slow_after_its_first_frames_however_long_it_took_to_open(monkeypatch):
    assert paces(monkeypatch, [3.0] + [0.0004] * 50, consuming=0.0004) == [True] * 3 + [False] * 48


def test_reading_is_not_slow_if_coding_takes_much_longer(monkeypatch):
    assert not any(paces(monkeypatch, [0.01] * 50, work=0.1)[3:])
    assert not any(paces(monkeypatch, [0.01] * 64, work=0.1, group=16)[16:])


def test_a_camera_a_player_and_a_network_s_bursts_are_slow(monkeypatch):
    assert all(paces(monkeypatch, [0.03] * 50))
    assert all(paces(monkeypatch, [0.03] * 64, work=0.02, group=16))
    assert all(paces(monkeypatch, [0] * 50, consuming=0.03))
    assert all(paces(monkeypatch, ([0] * 29 + [1]) * 4)[29:])


def test_a_long_pause_and_a_long_hurry_are_both_forgotten(monkeypatch):
    found = paces(monkeypatch, [0, 600] + [0] * 30, work=0.1)
    assert found[5] and not found[-1]
    assert paces(monkeypatch, [0] * 5000 + [0.03] * 30)[-1]
