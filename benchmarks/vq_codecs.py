"""Bits per pixel at 35 dB, beside FFmpeg's VQ codecs: python -m benchmarks.vq_codecs CLIP

Needs the `ffmpeg` command, since Cinepak and SVQ1 ignore the quality setting through PyAV.
"""

import shutil
import subprocess
import sys
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from codec import parse_chain
from pipelines import read_video, write_lqv
from pipelines.metrics.psnr import PsnrMeter

TARGET_DB = 35
CHAINS = (
    "dpcm:motion=true,e16,range",
    "dpcm:motion=true,cache-vq,range",
    "dpcm:motion=true,vq,range",
    "dpcm:motion=true,scalar,range",
    "dpcm,e16:stages=2,huffman",
)
Encoder = Callable[[str, Path, int], tuple[int, Path]]
"""From a clip, a folder and a quality setting to the coded size and a file of the pictures."""


def with_lqv(chain: str, clip: str, folder: Path, qp: int) -> tuple[int, Path]:
    coded = folder / "coded.lqv"
    return write_lqv(read_video(clip) | parse_chain(chain, qp=qp), coded, overwrite=True), coded


def with_ffmpeg(name: str, clip: str, folder: Path, scale: int) -> tuple[int, Path]:
    coded, decoded = folder / "coded.mov", folder / "decoded.y4m"
    for arguments in (
        ["-i", clip, "-an", "-c:v", name, "-g", "250", "-q:v", str(scale), str(coded)],
        ["-i", str(coded), "-pix_fmt", "yuv420p", str(decoded)],
    ):
        subprocess.run(["ffmpeg", "-v", "error", "-nostdin", "-y", *arguments], check=True)
    return coded.stat().st_size, decoded


def rate_at_target(encode: Encoder, clip: str, falling_qualities: Iterable[int]) -> float | None:
    """Interpolated in log rate between the two settings on either side of the target."""
    above = None
    for quality in falling_qualities:
        meter, pixels = PsnrMeter(), 0
        with TemporaryDirectory() as folder:
            size, pictures = encode(clip, Path(folder), quality)
            for source, result in zip(read_video(clip), read_video(pictures), strict=True):
                meter.add(source, result)
                pixels += source.planes[0].size
        point = (meter.figures()["psnr_y"], np.log(8 * size / pixels))
        if point[0] < TARGET_DB:
            if above is None:
                return None
            decibels, log_rates = zip(point, above, strict=True)
            return float(np.exp(np.interp(TARGET_DB, decibels, log_rates)))
        above = point
    return None


def main(clip: str) -> None:
    runs: list[tuple[str, Encoder, Iterable[int]]] = [
        *((chain, partial(with_lqv, chain), range(19, 52, 2)) for chain in CHAINS),
        ("SVQ1", partial(with_ffmpeg, "svq1"), (1, 2, 3, 4, 6, 8, 12, 16, 24)),
        ("Cinepak", partial(with_ffmpeg, "cinepak"), (4, 8, 16, 32, 64, 128)),
    ]
    for name, encode, qualities in runs:
        rate = rate_at_target(encode, clip, qualities)
        print(
            f"{name:<34}", f"{rate:.3f}" if rate else f"does not cross {TARGET_DB} dB", flush=True
        )


if __name__ == "__main__":
    if len(sys.argv) != 2 or not shutil.which("ffmpeg"):
        sys.exit(__doc__)
    main(sys.argv[1])
