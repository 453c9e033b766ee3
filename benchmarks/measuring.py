"""What the benchmarks share."""

import sys
import time
from collections.abc import Callable, Sequence

import numpy as np

LQV = (sys.executable, "-m", "pipelines.cli")
RUNS = 3

Action = Callable[[], object]
Clock = Callable[[], float]


def seconds_of(action: Action, clock: Clock = time.perf_counter) -> float:
    start = clock()
    action()
    return clock() - start


def best_seconds(actions: Sequence[Action], clock: Clock = time.perf_counter) -> np.ndarray:
    """For each action. They take turns, so that a change in the machine's load falls on all."""
    return np.min([[seconds_of(action, clock) for action in actions] for _ in range(RUNS)], axis=0)


def megabytes(max_rss: int) -> float:
    """From `ru_maxrss`, whose unit differs among systems."""
    return max_rss * (1 if sys.platform == "darwin" else 1024) / 1e6
