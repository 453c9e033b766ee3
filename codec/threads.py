"""How many threads to use, and whether they need to hurry."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from time import perf_counter
from typing import TypeVar

from codec.debugging import INTERPRETS

Item = TypeVar("Item")
Result = TypeVar("Result")

CGROUP = Path("/sys/fs/cgroup")
# The files that give a quota and its period, in control groups of version 2 and of version 1.
QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))
USUAL_PAUSE = 1e-3
"""In seconds. Source and consumer may together take so long for each item without being slow."""
USUAL_SHARE = 0.2
"""They may also take this share of all the time, if that is more."""
MOST_SLACK = 0.5
"""In seconds. It carries a slow stream through a burst of frames, and a pause is soon forgotten."""


def _quota() -> float:
    # loky knows this too, but takes a tenth of a short encode's time to import.
    for names in QUOTA_FILES:
        with suppress(OSError, ValueError):  # No such file, or a quota of "max".
            quota, period = map(int, " ".join((CGROUP / n).read_text() for n in names).split())
            if quota > 0:
                return math.ceil(quota / period)
    return math.inf


def thread_count(wanted: int = 0) -> int:
    """`wanted`, or for 0 the cores that this process may use, within a container's CPU quota."""
    if INTERPRETS:  # Python runs one thread at a time, and a debugger is easier with one.
        return wanted or 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return wanted or int(min(cores or 1, _quota()))


class _Slack:
    """A leaky bucket of seconds: it fills while a coder waits, and drains while it works."""

    def __init__(self) -> None:
        self._seconds = self._waited = 0.0
        self._left = self._settled = perf_counter()

    def leave(self) -> None:
        self._left = perf_counter()

    def come_back(self) -> None:
        self._waited += perf_counter() - self._left

    def settle(self) -> bool:
        """Take in the time since the last item. Returns whether any slack is left."""
        before, self._settled = self._settled, perf_counter()
        waited, self._waited = self._waited, 0.0
        usual = max(USUAL_PAUSE, USUAL_SHARE * (self._settled - before))
        self._seconds = min(max(self._seconds + waited - usual, 0), MOST_SLACK)
        return self._seconds > 0


def paced(
    code: Callable[[Iterable[Item]], Iterable[Result]],
    items: Iterable[Item],
    set_pace: Callable[[bool], None],
) -> Iterator[Result]:
    """`code(items)`, with `set_pace` told at each item whether others hold the stream up."""

    def source() -> Iterator[Item]:
        for number, item in enumerate(items):
            if number:  # The first says nothing of the pace: a file may have had to be opened.
                slack.come_back()
            set_pace(slack.settle() or not number)
            yield item
            slack.leave()

    slack = _Slack()
    for result in code(source()):
        slack.leave()
        yield result
        slack.come_back()
