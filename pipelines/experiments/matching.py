"""Settings that bring all codecs to about one rate, for pictures that compare fairly."""

from collections.abc import Sequence

import numpy as np
from scipy.interpolate import make_interp_spline

from pipelines.experiments.contender import Knob
from pipelines.experiments.records import Point

_NEAR_ENOUGH = 0.06
"""Half of what one step of qp changes."""


def target_size(anchor: Sequence[Point], curves: Sequence[Sequence[Point]]) -> int:
    """The size of one of the anchor's points, so that adding a codec seldom moves it.

    Of those that lie on the most curves, the one nearest to the second smallest: there faults
    can be seen, but the picture is not yet ruined.
    """
    sizes = sorted(point.bytes for point in anchor)
    spans = [(min(p.bytes for p in curve), max(p.bytes for p in curve)) for curve in curves]

    def demerit(index: int) -> tuple[float, int]:
        size = sizes[index]
        # A curve can be followed beyond its ends, for about two octaves.
        misses = sum(
            max(0, np.log2(low / size) - 2, np.log2(size / high) - 2) for low, high in spans
        )
        return misses, abs(index - 1)

    return sizes[min(range(len(sizes)), key=demerit)]


def setting_for(size: int, curve: Sequence[Point], knob: Knob) -> float:
    """The setting at which the curve, straight in log rate between its points, has that size."""
    settings = dict(sorted((point.bytes, point.setting) for point in curve))
    nearest = min(settings, key=lambda each: abs(np.log(each / size)))
    if not knob.limits or len(settings) < 2 or abs(nearest / size - 1) < _NEAR_ENOUGH:
        return settings[nearest]
    line = make_interp_spline(np.log(list(settings)), list(settings.values()), k=1)
    return int(np.clip(np.rint(line(np.log(size))), *knob.limits))
