"""The metrics: what each is called, what it needs, and how it is pooled and shown."""

import math
import re
from dataclasses import dataclass


@dataclass(frozen=True)
class Metric:
    label: str
    pooling: str
    smallest: int
    """The least side of a picture, in pixels."""
    filter: str = ""
    """The filter of FFmpeg's that measures it."""
    unit: str = ""
    is_similarity: bool = False
    """Whether it runs up to 1, and so counts in decibels on a curve."""
    deepest: int = 16
    """The most bits of a sample that its filter takes."""

    def spell(self, value: float) -> str:
        return f"{value:.{4 if self.is_similarity else 2}f}"

    def on_curve(self, value: float) -> float:
        """On a scale on which its curves are as straight as those of PSNR."""
        return -10 * math.log10(max(1 - value, 1e-10)) if self.is_similarity else value


# libvmaf halves a picture four times. VMAF needs a few samples of what is left, MS-SSIM a window.
# XPSNR's blocks shrink with the picture, and PyAV 18.1.0 crashes once they have no size.
# Its filter accepts 16 bits, but reads them as signed.
METRICS = {
    "psnr": Metric(
        "PSNR",
        "PSNR of each plane's mean squared error over the clip; YUV weighs those 6:1:1",
        smallest=1,
        unit="dB",
    ),
    "ssim": Metric(
        "SSIM",
        "mean over frames of luma SSIM, in an 11x11 Gaussian window",
        smallest=11,
        is_similarity=True,
    ),
    "vmaf": Metric("VMAF", "mean over frames of VMAF, with the model 0.6.1", 33, "libvmaf"),
    "vmaf_neg": Metric(
        "VMAF NEG", "mean over frames, with the model that rewards no sharpening", 33, "libvmaf"
    ),
    "ms_ssim": Metric(
        "MS-SSIM", "mean over frames of luma SSIM at five scales", 176, "libvmaf", "", True
    ),
    "psnr_hvs": Metric(
        "PSNR-HVS",
        "mean over frames, with the planes' errors weighed 8:1:1",
        16,
        "libvmaf",
        "dB",
        deepest=12,
    ),
    "xpsnr": Metric(
        "XPSNR",
        "luma XPSNR of the mean root weighted error over the clip",
        46,
        "xpsnr",
        "dB",
        deepest=14,
    ),
}
FIGURE_LABELS = {
    "psnr_yuv": "PSNR 6:1:1",
    "psnr_y": "PSNR Y",
    "psnr_u": "PSNR U",
    "psnr_v": "PSNR V",
} | {name: metric.label for name, metric in METRICS.items() if name != "psnr"}
"""By the keys of a measurement's figures, of which PSNR gives four."""
WORST_OF = 100
"""One frame in so many counts among the worst."""
STEADINESS = {
    "Worst 1%": "each metric over only the hundredth of the frames that are worst by it",
    "Flicker": "RMS change of each block's faults between frames, in 8-bit levels; 0 is steady",
}
"""What every measurement gives beside its metrics."""


def metric_of(figure: str) -> Metric:
    return METRICS.get(figure, METRICS["psnr"])


def squeezed(name: str) -> str:
    """What MS-SSIM, ms_ssim and msssim have in common."""
    return re.sub(r"[\W_]", "", name.lower())
