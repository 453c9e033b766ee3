"""Each preset beside its peer, at equal PSNR: python -m benchmarks.speed CLIP [CASE...]

A case is a preset, `live` or `live-av1`. Frames stay in memory. In the live cases each packet is
made before the next frame is taken, and otherwise the frames count as a file's. Each time is the
best of three, and the runs take turns, so that a change in the machine's load falls on both codecs.
"""

import sys
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

from benchmarks.measuring import best_seconds
from codec import Frame, Hybrid, decode
from codec.stream import Recorded
from pipelines import read_video
from pipelines.experiments.peers import Peer
from pipelines.metrics.psnr import PsnrMeter


class Case(NamedTuple):
    preset: str
    rival: str
    crf: int
    frames: int
    """Enough to time it."""
    is_live: bool = False


CASES = {
    "realtime": Case("realtime", "x264:veryfast:low_delay=true", 23, 150),
    "live": Case("realtime", "x264:veryfast:low_delay=true", 23, 150, is_live=True),
    "live-av1": Case("realtime", "svt-av1:10:low_delay=true", 35, 150, is_live=True),
    "fast": Case("fast", "x264:medium", 23, 97),
    "balanced": Case("balanced", "x264:medium", 23, 65),
    "best": Case("best", "x265:veryslow", 23, 9),
}
THREADS = 2
QP_PER_DECIBEL = 1.8


def psnr(source: list[Frame], decoded: list[Frame]) -> float:
    meter = PsnrMeter()
    for pair in zip(source, decoded, strict=True):
        meter.add(*pair)
    return meter.figures()["psnr_yuv"]


def compare(clip: str, name: str) -> str:
    preset, rival, crf, count, is_live = CASES[name]
    frames = list(islice(read_video(clip), count))
    with Peer.parse(rival).encoder(crf, THREADS) as encode_theirs:
        theirs = encode_theirs(frames)
        wanted, stage = psnr(frames, list(theirs.frames())), Hybrid(preset=preset, tune="psnr")
        for correction in (True, False):
            packets = [replace(packet, reconstruction=None) for packet in frames | stage]
            excess = psnr(frames, list(decode(packets))) - wanted
            if correction:
                stage = replace(stage, qp=min(max(27 + QP_PER_DECIBEL * excess, 0), 51))

        def encode_ours(threads: int) -> None:
            source = iter(frames) if is_live else Recorded(frames)
            deque(source | replace(stage, threads=threads), maxlen=0)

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
    return f"{name} against {rival}: {', '.join(speeds)}, size {size:.2f}x at {excess:+.2f} dB"


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(CASES):
        sys.exit(__doc__)
    for name in sys.argv[2:] or CASES:
        print(compare(sys.argv[1], name), flush=True)
