"""Any codec's BD-rate against any other, by any metric."""

from collections import defaultdict
from collections.abc import Iterable

from pipelines.experiments.bd_rate import BdRate, bd_rate, mean_bd_rate
from pipelines.experiments.records import ClipInfo, Point
from pipelines.metrics.catalogue import FIGURE_LABELS, metric_of


class Rates:
    """Sorts the points into curves once, since a report asks for thousands of figures."""

    def __init__(self, clips: Iterable[ClipInfo], points: Iterable[Point]) -> None:
        self._clips = [clip.name for clip in clips]
        self._points: defaultdict[tuple[str, str], list[Point]] = defaultdict(list)
        for point in points:
            self._points[point.codec, point.clip].append(point)
        self._known: dict[tuple[str, str, str, str], BdRate] = {}

    def of(self, codec: str, anchor: str, metric: str, clip: str | None = None) -> BdRate:
        """On one clip, or the mean over all."""
        if clip is None:
            return mean_bd_rate([self.of(codec, anchor, metric, each) for each in self._clips])
        if (key := (codec, anchor, metric, clip)) not in self._known:
            self._known[key] = self._on_clip(*key)
        return self._known[key]

    def _on_clip(self, codec: str, anchor: str, metric: str, clip: str) -> BdRate:
        curves, scale = [], metric_of(metric).on_curve
        for name in (anchor, codec):
            if not (points := self._points[name, clip]):
                return BdRate(reason=f"{name} has no points here")
            if not (measured := [point for point in points if metric in point.quality]):
                return BdRate(reason=f"{FIGURE_LABELS[metric]} was not measured")
            curves.append([(point.bytes, scale(point.quality[metric])) for point in measured])
        return bd_rate(*curves)
