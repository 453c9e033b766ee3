"""What waiting threads cost on slow input: python -m benchmarks.waiting CLIP

Each figure is the processor time of eight threads over that of one, at 30 frames a second.
"""

import sys
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from statistics import median
from typing import Any

from benchmarks.measuring import seconds_of
from codec import Hybrid, decode
from codec.stream import Recorded
from pipelines import read_video

FRAMES, INTERVAL, THREADS, RUNS = 60, 1 / 30, 8, 3


def slowly(items: Iterable[Any], burst: int = 1) -> Iterator[Any]:
    """Each item at its time, or `burst` of them at the time of the first."""
    start = time.perf_counter()
    for number, item in enumerate(items):
        due = start + INTERVAL * (number - number % burst)
        time.sleep(max(due - time.perf_counter(), 0))
        yield item


def processor_time(results: Callable[[int], Iterable[Any]], threads: int) -> float:
    return seconds_of(lambda: deque(results(threads), maxlen=0), time.process_time)


def cases(clip: str) -> dict[str, Callable[[int], Iterable[Any]]]:
    frames = list(islice(read_video(clip), FRAMES))
    live, pyramids = (list(frames | Hybrid(preset=each)) for each in ("realtime", "fast"))
    deque(decode(live), maxlen=0)  # This loads the kernels.
    return {
        "decoding a steady stream": lambda n: decode(slowly(live), n),
        "decoding bursts of 15 frames": lambda n: decode(slowly(pyramids, 15), n),
        "decoding for a slow consumer": lambda n: slowly(decode(pyramids, n)),
        "encoding with realtime": lambda n: slowly(frames) | Hybrid(preset="realtime", threads=n),
        "encoding with fast": lambda n: slowly(frames) | Hybrid(preset="fast", threads=n),
        "encoding a file from a slow disk": lambda n: (
            Recorded(slowly(frames)) | Hybrid(preset="realtime", threads=n)
        ),
    }


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    for name, case in cases(sys.argv[1]).items():
        ratios = (processor_time(case, THREADS) / processor_time(case, 1) for _ in range(RUNS))
        print(f"{name}: {median(ratios):.2f}x", flush=True)
