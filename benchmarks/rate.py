"""How near `--bitrate` comes to its rate, and what that costs against a constant QP.

python -m benchmarks.rate CLIP... [--chain hybrid:preset=fast] [--size 240p] [--frames N]

Each clip is coded at some QPs, and then at the rates that those took: as a file, and as a live
source that cannot be read twice. Rates count the whole .lqv, and times are processor time.
"""

import argparse
import io
import logging
import time
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from codec import Frame, parse_chain
from codec.rate_control.passes import first_pass
from codec.stage import Chain
from pipelines import read_video
from pipelines.experiments.bd_rate import bd_rate
from pipelines.report import write_and_measure

SETTLED = 3.0
"""Seconds from which a live stream is held to its rate."""


class Run(NamedTuple):
    bitrate: float
    psnr: float
    """Of luma."""
    seconds: float
    rates_so_far: np.ndarray
    """At the last frame, and from SETTLED seconds on at each P frame, where a pyramid is whole."""
    largest_drop: float
    """In decibels, from a frame to the next."""


def run(frames: Iterable[Frame], chain: Chain) -> Run:
    start = time.process_time()
    report = write_and_measure(chain(frames), io.BytesIO(), None, per_frame=True)
    seconds, rows = time.process_time() - start, report["per_frame"]
    times, sizes, psnrs = np.array([(row["time"], row["bytes"], row["psnr_y"]) for row in rows]).T
    ends = np.append(times[1:] - times[0], 8 * report["bytes"] / 1000 / report["kbps"])
    is_settled = np.array([row["type"] == "P" for row in rows]) & (ends >= SETTLED)
    rates = (8 * np.cumsum(sizes) / ends)[is_settled | (ends == ends[-1])]
    drop = -np.diff(np.minimum(psnrs, 50)).min()
    return Run(1000 * report["kbps"], report["psnr_y"], seconds, rates, drop)


def against(constant: list[Run], runs: list[Run]) -> str:
    curves = [[(each.bitrate, each.psnr) for each in curve] for curve in (constant, runs)]
    percent = bd_rate(*curves).percent
    slower = sum(each.seconds for each in runs) / sum(each.seconds for each in constant)
    drop = max(each.largest_drop for each in runs)
    misses = [100 * (b.bitrate / a.bitrate - 1) for a, b in zip(constant, runs, strict=True)]
    return (
        f"misses {' '.join(f'{miss:+.1f}%' for miss in misses)}, "
        f"BD-rate {'none' if percent is None else f'{percent:+.1f}%'}, "
        f"{slower:.2f} times the time, largest drop {drop:.1f} dB"
    )


def measure(frames: list[Frame], text: str, qps: list[int]) -> None:
    run(frames[:3], parse_chain(text, bitrate=10**6, threads=1))  # Loads the kernels.
    constant = [run(frames, parse_chain(text, qp=qp, threads=1)) for qp in qps]
    rates = " ".join(f"{each.bitrate / 1000:.0f}" for each in constant)
    print(f"  qp:   {rates} kb/s, largest drop {max(e.largest_drop for e in constant):.1f} dB")
    chains = [parse_chain(text, bitrate=round(each.bitrate), threads=1) for each in constant]
    start = time.process_time()
    first_pass(chains[0], frames)
    first_seconds = time.process_time() - start
    from_file = [run(frames, chain) for chain in chains]
    share = first_seconds / min(each.seconds for each in from_file)
    print(f"  file: {against(constant, from_file)}, first pass at most {share:.0%}")
    live = [run(iter(frames), chain) for chain in chains]
    strays = (abs(b.rates_so_far / a.bitrate - 1) for a, b in zip(constant, live, strict=True))
    worst = " ".join(f"{each.max():.1%}" for each in strays)
    print(f"  live: {against(constant, live)}, from {SETTLED:g} s on within {worst}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+", type=Path)
    parser.add_argument("--chain", action="append")
    parser.add_argument("--size")
    parser.add_argument("--frames", type=int)
    parser.add_argument("--qps", type=int, nargs="+", default=[20, 28, 36])
    logging.disable()
    given = parser.parse_args()
    for clip in given.clips:
        with read_video(clip, size=given.size) as video:
            frames = list(video.first(given.frames))
        for text in given.chain or ["hybrid"]:
            print(clip.name, text)
            measure(frames, text, given.qps)


if __name__ == "__main__":
    main()
