"""XPSNR (Helmrich and others, 2020): PSNR that forgives errors where the source is busy."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import av

from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.media.pictures.pixel_formats import pixel_format_of
from pipelines.metrics.filter_meter import FilterMeter, Scores
from pipelines.metrics.psnr import CEILING

_HALVED_ABOVE = 2048 * 1152


class XpsnrMeter(FilterMeter):
    filter = "xpsnr"
    takes_source_first = True
    """The filter calls that input "main", but takes its weights from it."""

    def picture(self, frame: Frame) -> av.VideoFrame:
        """Luma in unpadded rows, since above 8 bits the filter takes padding for samples."""
        luma = frame.planes[0]
        if luma.size > _HALVED_ABOVE:  # It reads those in pairs of rows, and past an odd last one.
            luma = luma[: luma.shape[0] & ~1, : luma.shape[1] & ~1]
        pixels = pixel_format_of(replace(frame.format, layout="gray", alpha=False))
        return av.VideoFrame.from_numpy_buffer(luma.copy(), pixels)

    def options(self, log: Path, format: VideoFormat) -> dict[str, str]:
        return {"stats_file": str(log)}

    def read(self, log: str, format: VideoFormat) -> Scores:
        scores = re.findall(r"^n: *\d+ +XPSNR y: *(\S+)", log, re.MULTILINE | re.IGNORECASE)
        return {"xpsnr": [min(float(score), CEILING) for score in scores]}


def pooled(scores: Sequence[float]) -> float:
    """From the mean of the frames' root weighted errors, as the filter gives it for a clip."""
    return -20 * math.log10(fmean(10 ** (-score / 20) for score in scores))
