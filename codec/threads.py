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
USUAL_PAUSE = 0.5e-3
"""In seconds. A source and a consumer may each take so long for an item without being slow."""
USUAL_SHARE = 0.2
"""They may also take this share of all the time, if that is more."""
MOST_SLACK = 0.5
"""In seconds, either way. It carries a stream through a burst, yet lets its pace change soon."""
FIRST_RESULTS = 3
"""Until the consumer has taken so many, its pace is unknown, and the stream counts as slow."""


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
    """How much longer than usual a coder has lately waited for others, in seconds."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._left = self._returned = perf_counter()

    def leave(self) -> None:
        self._left = perf_counter()

    def come_back(self) -> None:
        before, self._returned = self._returned, perf_counter()
        usual = max(USUAL_PAUSE, USUAL_SHARE * (self._returned - before))
        excess = self._returned - self._left - usual
        self.seconds = min(max(self.seconds + excess, -MOST_SLACK), MOST_SLACK)


def paced(
    code: Callable[[Iterable[Item]], Iterable[Result]],
    items: Iterable[Item],
    set_pace: Callable[[bool], None],
) -> Iterator[Result]:
    """`code(items)`, with `set_pace` told whether the source or the consumer holds it up."""
    slack, delivered = _Slack(), 0

    def come_back() -> None:
        slack.come_back()
        if is_starting := delivered < FIRST_RESULTS:
            slack.seconds = max(slack.seconds, 0)  # Setting up and compiling will not recur.
        set_pace(is_starting or slack.seconds > 0)

    def source() -> Iterator[Item]:
        for number, item in enumerate(items):
            if number == 0:  # The wait for it says nothing: a file may have had to be opened.
                slack.leave()
            come_back()
            yield item
            slack.leave()

    for result in code(source()):
        slack.leave()
        yield result
        delivered += 1
        come_back()
