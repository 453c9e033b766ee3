"""How many threads to use."""

import math
import os
from contextlib import suppress
from pathlib import Path

from codec.debugging import INTERPRETS

CGROUP = Path("/sys/fs/cgroup")
# The files that give a quota and its period, in control groups of version 2 and of version 1.
QUOTA_FILES = (("cpu.max",), ("cpu/cpu.cfs_quota_us", "cpu/cpu.cfs_period_us"))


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
