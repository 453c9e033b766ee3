"""Each preset beside its peer, at equal PSNR: python -m benchmarks.speed CLIP [PRESET...]

Frames stay in memory, and count as a file's. Each time is the best of three, and the runs take
turns, so that a change in the machine's load falls on both codecs.
"""

import sys
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from codec import Frame, Hybrid, decode
from codec.stream import Recorded
from pipelines import read_video
from pipelines.experiments.peers import Peer
from pipelines.metrics.psnr import PsnrMeter

# Each preset's peer, and how many frames are enough to time it.
RIVALS = {
    "realtime": ("x264:veryfast:low_delay=true", 150),
    "fast": ("x264:medium", 97),
    "balanced": ("x264:medium", 65),
    "best": ("x265:veryslow", 9),
}
CRF, THREADS, RUNS = 23, 2, 3
QP_PER_DECIBEL = 1.8


def psnr(source: list[Frame], decoded: list[Frame]) -> float:
    meter = PsnrMeter()
    for pair in zip(source, decoded, strict=True):
        meter.add(*pair)
    return meter.figures()["psnr_yuv"]


def best_seconds(actions: list[Callable[[], object]]) -> np.ndarray:
    def seconds(action: Callable[[], object]) -> float:
        start = time.perf_counter()
        action()
        return time.perf_counter() - start

    return np.min([[seconds(action) for action in actions] for _ in range(RUNS)], axis=0)


def compare(clip: str, preset: str) -> str:
    rival, count = RIVALS[preset]
    frames = list(islice(read_video(clip), count))
    with Peer.parse(rival).encoder(CRF, THREADS) as encode_theirs:
        theirs = encode_theirs(frames)
        wanted, stage = psnr(frames, list(theirs.frames())), Hybrid(preset=preset, tune="psnr")
        for correction in (True, False):
            packets = [replace(packet, reconstruction=None) for packet in frames | stage]
            excess = psnr(frames, list(decode(packets))) - wanted
            if correction:
                stage = replace(stage, qp=min(max(27 + QP_PER_DECIBEL * excess, 0), 51))

        def encode_ours(threads: int) -> None:
            deque(Recorded(frames) | replace(stage, threads=threads), maxlen=0)

        def decode_ours(threads: int) -> None:
            deque(decode(packets, threads), maxlen=0)

        actions: list[Callable[[], object]] = [partial(encode_theirs, frames), theirs.play]
        actions += [partial(way, n) for n in (THREADS, 1) for way in (encode_ours, decode_ours)]
        peer, ours, alone = (len(frames) / best_seconds(actions)).reshape(3, 2)
    size = sum(len(packet.data) for packet in packets) / theirs.account().size
    speeds = (
        f"{label} {fps:.1f} fps ({fps / peer[i]:.2f}x, {fps / alone[i]:.2f}x one thread)"
        for i, (label, fps) in enumerate(zip(("encode", "decode"), ours, strict=True))
    )
    return f"{preset} against {rival}: {', '.join(speeds)}, size {size:.2f}x at {excess:+.2f} dB"


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(RIVALS):
        sys.exit(__doc__)
    for name in sys.argv[2:] or RIVALS:
        print(compare(sys.argv[1], name), flush=True)
