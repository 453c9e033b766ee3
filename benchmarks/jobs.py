"""What --jobs costs in bytes and gains in time: python -m benchmarks.jobs CLIP [ENCODE'S FLAGS...]

It encodes the clip in one run, in pieces with one job, and with two jobs, all with one thread.
The gain of 16 jobs on ten minutes is worked out from the time that each piece took to read and
to code, with the pieces repeated until there are enough.
"""

import heapq
import io
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, nullcontext, redirect_stdout
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

from benchmarks.measuring import LQV
from pipelines.cli import main
from pipelines.jobs.coding import Coding
from pipelines.parallel.local import LocalWorkers
from pipelines.parallel.workers import Task

CORES, MINUTES = 16, 10


class Timed(NamedTuple):
    """One piece. The times are in seconds."""

    frames: int
    reading: float
    """By the clock. Pieces are read one after another, however many cores there are."""
    work: float
    """Processor time, for reading and coding."""


class TimingWorkers(LocalWorkers):
    """One worker, for which the reading waits, so that each is timed by itself."""

    def begin(self) -> None:
        self.pieces: list[Timed] = []
        self._since = time.perf_counter(), time.process_time()

    def submit(self, task: Task, samples: Any) -> Future[Any]:
        if not isinstance(task, Coding):
            sys.exit("the gain is worked out only for one pass at a constant QP")

        def timed(spool: Any) -> tuple[Any, float]:
            started = time.process_time()
            return task(spool), time.process_time() - started

        reading = time.perf_counter() - self._since[0]
        result, coding = super().submit(timed, samples).result()
        work = coding + time.process_time() - self._since[1]
        self.pieces.append(Timed(task.outline.frames, reading, work))
        self._since = time.perf_counter(), time.process_time()
        future: Future[Any] = Future()
        future.set_result(result)
        return future


def seconds_with(jobs: int, pieces: Iterable[Timed]) -> float:
    """Each piece is read only once the one before has found a worker.

    No core is free for the reading, so a worker is charged with its piece's as well.
    """
    free, begun = [0.0] * jobs, 0.0
    for piece in pieces:
        begun = max(begun + piece.reading, heapq.heappop(free))
        heapq.heappush(free, begun + piece.work)
    return max(free)


def repeated(pieces: list[Timed], frames: float) -> Iterator[Timed]:
    """Up to so many frames. The clip's last piece is left out, since its end has cut it short."""
    for piece in cycle(pieces[:-1] or pieces):
        if (frames := frames - piece.frames) < 0:
            return
        yield piece


def encoded(words: list[str], folder: str, *flags: str) -> tuple[dict[str, Any], bytes, float]:
    """The report, the file, and the seconds that the whole command took."""
    output, report, started = Path(folder, "a.lqv"), Path(folder, "a.json"), time.perf_counter()
    command = [*LQV, "encode", words[0], str(output), *words[1:], *flags]
    command += ["--threads=1", "--force", "--report", str(report)]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return json.loads(report.read_text()), output.read_bytes(), time.perf_counter() - started


def timed(words: list[str], folder: str) -> list[Timed]:
    command = ["encode", words[0], f"{folder}/b.lqv", *words[1:], "--jobs=1", "--threads=1", "-f"]
    with (
        closing(TimingWorkers(1)) as workers,
        patch("pipelines.cli.long_jobs.open_workers", lambda *_: nullcontext(workers)),
        redirect_stdout(io.StringIO()),
    ):
        for flags in (["--frames=2"], []):  # The first only loads the code.
            workers.begin()
            if status := main(command + flags):
                sys.exit(status)
    return workers.pieces


def measure(words: list[str], folder: str) -> None:
    encoded(words, folder, "--frames=2")  # It compiles what is missing.
    whole, _, one_run = encoded(words, folder)
    _, data, one_job = encoded(words, folder, "--jobs=1")
    split, same_data, two_jobs = encoded(words, folder, "--jobs=2")
    assert data == same_data
    gains = (f"{split[key] - whole[key]:+.2f}" for key in ("psnr_y", "psnr_yuv"))
    print(f"size: {split['bytes'] / whole['bytes'] - 1:+.2%}", end=" ")
    print("at {} dB in luma and {} dB in all planes".format(*gains))
    print(f"two jobs: {one_job / two_jobs:.2f} times one job, {one_run / two_jobs:.2f} one run")
    pieces = list(
        repeated(timed(words, folder), 60 * MINUTES * whole["frames"] / whole["duration"])
    )
    work, reading = sum(each.work for each in pieces), sum(each.reading for each in pieces)
    print(f"{CORES} cores on {MINUTES} minutes in {len(pieces)} pieces:", end=" ")
    print(
        f"{work / seconds_with(CORES, pieces):.1f} times one; reading allows {work / reading:.0f}"
    )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        measure(sys.argv[1:], scratch)
