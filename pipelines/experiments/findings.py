"""What an experiment measured. Every table and plot is made from this alone."""

import json
from dataclasses import asdict, dataclass
from typing import Any

from bitstream.errors import SettingError
from pipelines.experiments.bd_rate import BdRate
from pipelines.experiments.rates import Rates
from pipelines.experiments.records import ClipInfo, CodecInfo, Failure, Point
from pipelines.metrics.catalogue import FIGURE_LABELS, squeezed

FORMAT, VERSION = "lqv-results", 1
_FIGURES = {squeezed(key): key for key in FIGURE_LABELS} | {"psnr": "psnr_yuv"}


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
        return [key for key in FIGURE_LABELS if any(key in p.quality for p in self.points)]

    @property
    def rivals(self) -> list[str]:
        """The names of all codecs but the anchor."""
        return [codec.name for codec in self.codecs if codec.name != self.anchor]

    def rates(self) -> Rates:
        return Rates(self.clips, self.points)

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
        """The codec against the anchor on one clip, or the mean over all. SSIMs count in dB."""
        metric, anchor = _FIGURES.get(squeezed(metric), metric), anchor or self.anchor
        _check_name("metric", metric, list(FIGURE_LABELS))
        for name in (anchor, codec):
            _check_name("codec", name, [each.name for each in self.codecs])
        if clip is not None:
            _check_name("clip", clip, [each.name for each in self.clips])
        return self.rates().of(codec, anchor, metric, clip)

    def to_json(self) -> str:
        known, metrics = self.rates(), self.metrics
        rates = [
            {"codec": codec, "metric": metric, "clip": clip}
            | asdict(known.of(codec, self.anchor, metric, clip))
            for codec in self.rivals
            for metric in metrics
            for clip in (*(each.name for each in self.clips), None)
        ]
        document = {"format": FORMAT, "version": VERSION} | asdict(self) | {"bd_rates": rates}
        return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _check_name(what: str, name: str, names: list[str]) -> None:
    if name not in names:
        raise SettingError(f"the results have no {what} {name!r}, only {', '.join(names)}")
