import builtins
import io
import os

import pytest

from codec.threads import thread_count


@pytest.mark.parametrize(("quota", "count"), [("max", 64), ("100000", 1), ("250000", 3)])
def test_the_count_follows_a_container_s_quota(monkeypatch, quota, count):
    limit, exists, opener = "/sys/fs/cgroup/cpu.max", os.path.exists, open

    def open_stand_in(path, *arguments, **keywords):
        if path == limit:
            return io.StringIO(f"{quota} 100000\n")
        return opener(path, *arguments, **keywords)

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(os.path, "exists", lambda path: path == limit or exists(path))
    monkeypatch.setattr(builtins, "open", open_stand_in)
    assert (thread_count(), thread_count(5)) == (count, 5)
