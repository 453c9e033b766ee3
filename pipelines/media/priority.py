"""Undoes what SVT-AV1 does to the thread that opens it."""

import os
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
            os.sched_setscheduler(0, policy, parameters)
