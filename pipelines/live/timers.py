"""Windows counts time in ticks of 15.6 ms, which is half of a frame.

So live video reads `time.perf_counter`, never `time.monotonic`, which has those steps before
Python 3.13, and it asks for shorter ticks while it runs.
"""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager

TICK_MS = 1


@contextmanager
def fine_timers() -> Iterator[None]:
    """Within this, a wait for an event or a queue ends within a millisecond of its timeout."""
    if sys.platform == "win32":
        ctypes.windll.winmm.timeBeginPeriod(TICK_MS)
    try:
        yield
    finally:
        if sys.platform == "win32":
            ctypes.windll.winmm.timeEndPeriod(TICK_MS)
