"""What quincunx sampling does to each coder's bits and time, and `hdct` against square blocks.

python -m benchmarks.quincunx CLIP [FRAMES]
"""

import sys
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from codec import Frame, Quincunx, parse_chain
from pipelines import read_video
from pipelines.metrics.psnr import PsnrMeter

QPS = (48, 41, 34, 27, 20)
LEVELS = (26, 30, 34, 38)
E16 = "dpcm:motion=true,e16"
COMPARISONS = (
    ("hybrid:preset=realtime", "quincunx,hybrid:preset=realtime"),
    (E16, f"quincunx,{E16}"),
    ("dpcm,e16,huffman", "quincunx,dpcm,e16,huffman"),
    (E16, "hdct:motion=true"),
    (E16, "hdct:motion=true:zone=19"),
)
FIXED_RATE = "pcm,vq,fixed"


class Point(NamedTuple):
    bits_per_pixel: float
    psnr: float
    seconds: float


def measure(frames: Sequence[Frame], chain: str, qp: int | None = None) -> Point:
    meter, size, start = PsnrMeter(), 0, time.process_time()
    for packet in frames | parse_chain(chain, qp=qp, threads=1):
        meter.add(packet.source, packet.reconstruction)
        size += len(packet.data)
    pixels = len(frames) * frames[0].planes[0].size
    return Point(8 * size / pixels, meter.figures()["psnr_y"], time.process_time() - start)


def curve(frames: Sequence[Frame], chain: str) -> tuple[np.ndarray, float]:
    """The bits at each of LEVELS, or NaN where no QP gives it, and the time for all QPs."""
    measure(frames[:2], chain)
    bits, psnr, seconds = np.transpose([measure(frames, chain, qp) for qp in QPS])
    return np.exp(np.interp(LEVELS, psnr, np.log(bits), np.nan, np.nan)), seconds.sum()


def main(clip: str, count: str = "15") -> None:
    with read_video(clip) as video:
        frames = list(video.first(int(count)))
    stage, ceiling = Quincunx(), PsnrMeter()
    for frame in frames:
        ceiling.add(frame, stage.restore(stage.apply(frame), frame.format))
    print(f"quincunx alone: {ceiling.figures()['psnr_y']:.1f} dB luma PSNR")
    for chain in (FIXED_RATE, f"quincunx,{FIXED_RATE}"):
        bits, psnr, _ = measure(frames[:2], chain)
        print(f"{chain}: {bits:.2f} bits per pixel, {psnr:.1f} dB")
    chains = dict.fromkeys(chain for pair in COMPARISONS for chain in pair)
    curves = {chain: curve(frames, chain) for chain in chains}
    print(f"change in bits at {LEVELS} dB, and processor time:")
    for base, other in COMPARISONS:
        ratios = curves[other][0] / curves[base][0]
        cells = " ".join(f"{'-' if np.isnan(r) else format(r - 1, '+.0%'):>6}" for r in ratios)
        print(f"{cells}  x{curves[other][1] / curves[base][1]:.2f}  {other} against {base}")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
