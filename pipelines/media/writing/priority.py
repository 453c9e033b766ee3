"""Undoes what SVT-AV1 does to the thread that opens it."""

import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def priority_kept() -> Iterator[None]:
    """Run by root, SVT-AV1 makes its caller a real-time thread, and so all that it starts later.

    Such threads keep their cores while they wait, so two of them can hold up a whole machine.
    """
    if not hasattr(os, "sched_getscheduler"):
        yield
        return
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    try:
        yield
    finally:
        if os.sched_getscheduler(0) != policy:
            # Not os.sched_setscheduler: the C library keeps its own note of the policy, and by a
            # stale one it refuses to start threads that ask for a priority, as the speaker's does.
            thread = ctypes.c_ulong(threading.get_ident())
            priority = ctypes.byref(ctypes.c_int(parameters.sched_priority))
            ctypes.CDLL(None).pthread_setschedparam(thread, policy, priority)
