import os

import pytest


@pytest.fixture(autouse=True)
def priority_is_left_alone():
    """A browser that is started from a real-time thread can hang the machine."""
    if not hasattr(os, "sched_getscheduler"):
        yield
        return
    policy, parameters = os.sched_getscheduler(0), os.sched_getparam(0)
    yield
    left = os.sched_getscheduler(0)
    os.sched_setscheduler(0, policy, parameters)
    assert left == policy
