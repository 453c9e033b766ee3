"""What an experiment measured. Every table and plot is made from this alone."""

import json
import math
from dataclasses import asdict, dataclass
from typing import Any

from bitstream.errors import SettingError
from pipelines.experiments.bd_rate import BdRate, bd_rate, mean_bd_rate
from pipelines.experiments.records import ClipInfo, CodecInfo, Failure, Point

FORMAT, VERSION = "lqv-results", 1
METRIC_NAMES = {
    "psnr_yuv": "PSNR 6:1:1",
    "psnr_y": "PSNR Y",
    "psnr_u": "PSNR U",
    "psnr_v": "PSNR V",
    "ssim": "SSIM",
    "vmaf": "VMAF",
}


def in_decibels(ssim: float) -> float:
    """SSIM on a scale on which its curves are as straight as those of PSNR."""
    return -10 * math.log10(max(1 - ssim, 1e-10))


@dataclass(frozen=True, repr=False)
class Findings:
    title: str
    anchor: str
    clips: list[ClipInfo]
    codecs: list[CodecInfo]
    points: list[Point]
    """The points of the curves."""
    matched: list[Point]
    """For each clip, a point of every codec at about one rate. BD-rates do not use them."""
    failures: list[Failure]
    settings: dict[str, Any]
    versions: dict[str, str]

    def __repr__(self) -> str:
        counts = (f"{len(getattr(self, key))} {key}" for key in ("clips", "points", "failures"))
        return f"<Results: {', '.join(counts)}>"

    @property
    def metrics(self) -> list[str]:
        """The keys of `Point.quality` that were measured."""
        return [key for key in METRIC_NAMES if any(key in point.quality for point in self.points)]

    def curve(self, codec: str, clip: str) -> list[Point]:
        """The codec's points on that clip, from the lowest rate up."""
        _check_name("codec", codec, [each.name for each in self.codecs])
        _check_name("clip", clip, [each.name for each in self.clips])
        points = (point for point in self.points if (point.codec, point.clip) == (codec, clip))
        return sorted(points, key=lambda point: point.bytes)

    def bd_rate(
        self,
        codec: str,
        *,
        clip: str | None = None,
        metric: str = "psnr_yuv",
        anchor: str | None = None,
    ) -> BdRate:
        """The codec against the anchor on one clip, or the mean over all. SSIM counts in dB."""
        _check_name("metric", metric, list(METRIC_NAMES))
        if clip is None:
            names = [each.name for each in self.clips]
            return mean_bd_rate(
                [self.bd_rate(codec, clip=name, metric=metric, anchor=anchor) for name in names]
            )
        curves = self.curve(anchor or self.anchor, clip), self.curve(codec, clip)
        if any(metric not in point.quality for curve in curves for point in curve):
            return BdRate(reason=f"{METRIC_NAMES[metric]} was not measured")
        scale = in_decibels if metric == "ssim" else float
        return bd_rate(*([(p.bytes, scale(p.quality[metric])) for p in each] for each in curves))

    def to_json(self) -> str:
        clips = [*(clip.name for clip in self.clips), None]
        rates = [
            {"codec": codec.name, "metric": metric, "clip": clip}
            | asdict(self.bd_rate(codec.name, clip=clip, metric=metric))
            for codec in self.codecs
            if codec.name != self.anchor
            for metric in self.metrics
            for clip in clips
        ]
        document = {"format": FORMAT, "version": VERSION} | asdict(self) | {"bd_rates": rates}
        return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _check_name(what: str, name: str, names: list[str]) -> None:
    if name not in names:
        raise SettingError(f"the results have no {what} {name!r}, only {', '.join(names)}")
