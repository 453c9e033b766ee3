"""Start-up, memory and growth of the `lqv` command: python -m benchmarks.footprint CLIP

Each figure is that of a whole process, from Y4M to .lqv or back, with a kernel cache of its own.
"""

import os
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from benchmarks.measuring import LQV, megabytes
from pipelines import read_video, write_video


class Usage(NamedTuple):
    seconds: float
    megabytes: float


def lqv(*words: object) -> Usage:
    start = time.perf_counter()
    command = [*LQV, *map(str, words)]
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(command)}")
    return Usage(time.perf_counter() - start, megabytes(usage.ru_maxrss))


def round_trip(clip: str, folder: Path, count: int, shrink: int = 1) -> tuple[Usage, Usage]:
    """Encode and decode `count` frames, going back to the clip's start as often as it takes."""
    with read_video(clip) as video:
        size = (video.format.width // shrink, video.format.height // shrink)
    passes = (frame for _ in range(count) for frame in read_video(clip, size=size))
    frames = (replace(frame, pts=pts) for pts, frame in zip(range(count), passes, strict=False))
    source, coded = folder / "source.y4m", folder / "coded.lqv"
    write_video(frames, source, overwrite=True)
    return lqv("encode", source, coded, "--force"), lqv("decode", coded, "-")


def report(label: str, usages: tuple[Usage, Usage]) -> None:
    parts = (f"{usage.seconds:.2f} s and {usage.megabytes:.0f} MB" for usage in usages)
    print("{}: encoding {}, decoding {}".format(label, *parts), flush=True)


def main(clip: str) -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["LQV_CACHE_DIR"] = str(folder / "kernels")
        print(f"--help: {min(lqv('--help').seconds for _ in range(3)):.2f} s")
        report("first run, 17 frames at a third of the size", round_trip(clip, folder, 17, 3))
        report("2 frames at a third of the size", round_trip(clip, folder, 2, 3))
        report("100 frames at a third of the size", round_trip(clip, folder, 100, 3))
        report("1000 frames at a third of the size", round_trip(clip, folder, 1000, 3))
        report("100 frames", round_trip(clip, folder, 100))


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
