"""Speed and memory of the open E16 chain: python -m benchmarks.open_chain CLIP [CHAIN]

Speeds are from file to file with warm kernels, the best of three runs. Memory is the peak of a
fresh process, for the clip and for the clip ten times over. Last come the papers' systems beside
the hybrid's realtime, as the preview runs them: with low delay, on frames that are in memory, and
with one thread for decoding.
"""

import os
import resource
import sys
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from tempfile import TemporaryDirectory

import codec
from benchmarks.measuring import best_seconds, megabytes
from codec import Frame, parse_chain
from pipelines import read_lqv, read_video, write_lqv, write_video

CHAIN = "dpcm:motion=true,e16,range"
LIVE_CHAINS = ("hybrid:preset=realtime", CHAIN, "dpcm:motion=true,cache-vq,range")
LIVE_FRAMES = 120


def repeated(clip: str, times: int) -> Iterator[Frame]:
    start = 0
    for _ in range(times):
        with read_video(clip) as frames:
            for frame in frames:
                yield replace(frame, pts=start + frame.pts)
        start += frame.pts + frame.format.frame_ticks


def encode(clip: str, coded: Path, chain: str, times: int = 1) -> None:
    write_lqv(repeated(clip, times) | parse_chain(chain), coded, overwrite=True)


def decode(coded: Path) -> int:
    with open(os.devnull, "wb") as nowhere:
        return write_video(read_lqv(coded), nowhere)


def _run_for_peak(work: Callable[..., object], *arguments: object) -> float:
    work(*arguments)
    return megabytes(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)


def peak_megabytes(work: Callable[..., object], *arguments: object) -> float:
    # A process started from this one would inherit its peak.
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_run_for_peak, work, *arguments).result()


def live_speeds(frames: list[Frame], text: str) -> tuple[float, float]:
    """Frames a second, encoding and decoding."""
    chain = parse_chain(text, low_delay=True)
    packets = [replace(packet, reconstruction=None) for packet in chain(frames)]
    encoding, decoding = best_seconds(
        [lambda: deque(chain(frames), 0), lambda: deque(codec.decode(packets, threads=1), 0)]
    )
    return len(frames) / encoding, len(frames) / decoding


def compare_live(clip: str) -> None:
    with read_video(clip) as video:
        frames = list(video.first(LIVE_FRAMES))
    speeds = {text: live_speeds(frames, text) for text in LIVE_CHAINS}
    anchor = speeds[LIVE_CHAINS[0]]
    for text, (encoding, decoding) in speeds.items():
        print(
            f"live {text}: encodes at {encoding:.0f} fps ({encoding / anchor[0]:.2f} x), "
            f"decodes at {decoding:.0f} ({decoding / anchor[1]:.2f} x)"
        )


def main(clip: str, chain: str = CHAIN) -> None:
    with TemporaryDirectory() as folder:
        short, long = Path(folder, "short.lqv"), Path(folder, "long.lqv")
        encode(clip, short, chain)  # This and the first decode load the kernels.
        count = decode(short)
        actions = partial(encode, clip, short, chain), partial(decode, short)
        encoding, decoding = best_seconds(actions)
        print(f"{chain}: encodes at {count / encoding:.0f} fps, decodes at {count / decoding:.0f}")
        peaks = {
            "encoding": [
                peak_megabytes(encode, clip, short, chain),
                peak_megabytes(encode, clip, long, chain, 10),
            ],
            "decoding": [peak_megabytes(decode, short), peak_megabytes(decode, long)],
        }
    for label, (once, ten_times) in peaks.items():
        print(
            f"{label}: {once:.0f} MB, and {ten_times / once:.3f} times that at ten times the length"
        )
    compare_live(clip)


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
