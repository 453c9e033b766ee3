"""All the metrics of a clip in one pass, in memory that does not hold its frames."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from statistics import fmean

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.media.pictures.fitting import upright
from pipelines.metrics import flicker, psnr, ssim, vmaf, xpsnr
from pipelines.metrics.catalogue import METRICS, WORST_OF, squeezed
from pipelines.metrics.filter_meter import FilterMeter, has_filter
from pipelines.notices import notices

_NAMES = {squeezed(name): name for name in METRICS} | {"all": "all"}


@dataclass(frozen=True)
class Quality:
    frames: int
    figures: dict[str, float]
    """psnr_y, psnr_u, psnr_v, psnr_yuv, and the other metrics that were measured by their names."""
    per_frame: dict[str, list[float]]
    """The same figures for each frame, and its flicker."""
    identical: bool = False
    """Whether `compare` found every sample equal, alpha and the lowest bits too."""
    worst: dict[str, float] = field(default_factory=dict)
    """Each of `figures` over only the 1% of the frames that are worst by it."""
    flicker: float = 0.0
    """How much the faults change from frame to frame, in levels of 8-bit luma. Lower is better."""


def choose_metrics(wanted: Iterable[str] | None) -> tuple[str, ...]:
    """PSNR and the `wanted` metrics, or for None all that this PyAV has."""
    words = ["all"] if wanted is None else [w for each in wanted for w in str(each).split(",")]
    for word in words:
        if squeezed(word) not in _NAMES:
            known = ", ".join(name.replace("_", "-") for name in METRICS)
            raise SettingError(f"there is no metric {word.strip()!r}; the metrics are {known}")
    names = {"psnr", *(_NAMES[squeezed(word)] for word in words)}
    chosen = [name for name in METRICS if names & {name, "all"}]
    lacking = [n for n in chosen if METRICS[n].filter and not has_filter(METRICS[n].filter)]
    if lacking:
        filters = " or ".join(dict.fromkeys(METRICS[name].filter for name in lacking))
        if names.intersection(lacking):
            named = _labels(name for name in lacking if name in names)
            raise SettingError(f"{named} cannot be measured: this PyAV has no {filters} filter")
        notices.warning("leaving out %s: this PyAV has no %s filter", _labels(lacking), filters)
    return tuple(name for name in chosen if name not in lacking)


def _labels(names: Iterable[str]) -> str:
    return ", ".join(METRICS[name].label for name in names)


def metrics_for(format: VideoFormat, metrics: Sequence[str], clip: str) -> tuple[str, ...]:
    """Those of `metrics` for which the picture is large enough."""
    side = min(format.width, format.height)
    for metric in (METRICS[name] for name in metrics if side < METRICS[name].smallest):
        notices.warning(
            "%s is left out for %s: it needs %d pixels a side", metric.label, clip, metric.smallest
        )
    return tuple(name for name in metrics if side >= METRICS[name].smallest)


def measure_quality(pairs: Iterable[tuple[Frame, Frame]], metrics: Sequence[str]) -> Quality:
    """The quality of each pair's second frame against its first, and of them all."""
    pooled, changes = psnr.PsnrMeter(), flicker.FlickerMeter()
    per_frame: dict[str, list[float]] = {}
    meters: list[FilterMeter] = []
    depth = 8
    with ExitStack() as stack:
        for source, decoded in (map(upright, pair) for pair in pairs):
            depth = max(depth, source.format.bit_depth)
            if not per_frame:
                meters = [stack.enter_context(closing(each)) for each in _meters(metrics, depth)]
            figures = pooled.add(source, decoded) | {"flicker": changes.add(source, decoded)}
            if "ssim" in metrics:
                figures["ssim"] = ssim.ssim(source, decoded)
            for meter in meters:
                meter.add(source, decoded)
            for key, value in figures.items():
                per_frame.setdefault(key, []).append(value)
        for meter in meters:
            per_frame |= meter.finish()
    for name in [name for name in metrics if _is_too_coarse(name, depth, per_frame)]:
        message = "%s is left out: it sees only %d bits, and the errors are too fine for that"
        notices.warning(message, METRICS[name].label, METRICS[name].deepest)
        del per_frame[name]
    figures = pooled.figures()
    figures |= {name: _pooled(name, per_frame[name]) for name in metrics if name in per_frame}
    return Quality(
        len(per_frame.get("psnr_y", ())),
        figures,
        per_frame,
        worst={key: _pooled(key, _worst(per_frame[key])) for key in figures},
        flicker=flicker.pooled(per_frame.get("flicker", ())),
    )


def _meters(metrics: Sequence[str], depth: int) -> Iterator[FilterMeter]:
    """Metrics share a filter unless one of them would cost the others some of that depth."""
    for kind in (vmaf.VmafMeter, xpsnr.XpsnrMeter):
        by_depth: dict[int, list[str]] = {}
        for name in (name for name in metrics if METRICS[name].filter == kind.filter):
            by_depth.setdefault(min(depth, METRICS[name].deepest), []).append(name)
        yield from map(kind, by_depth.values())


def _is_too_coarse(name: str, depth: int, per_frame: dict[str, list[float]]) -> bool:
    """Whether rounding to the metric's depth has moved a frame's figure by over some 0.05 dB."""
    if depth <= (deepest := METRICS[name].deepest):
        return False
    # Rounding both videos adds a sixth of a squared step: a hundredth of an error of four steps.
    finest = psnr.psnr(4**2, peak=1 << deepest)
    scores = zip(per_frame["psnr_y"], per_frame[name], strict=True)
    return any(exact > finest and min(exact, score) < psnr.CEILING for exact, score in scores)


def _worst(scores: Sequence[float]) -> list[float]:
    return sorted(scores)[: math.ceil(len(scores) / WORST_OF)]


def _pooled(figure: str, scores: Sequence[float]) -> float:
    if figure not in METRICS:  # One of PSNR's four.
        return psnr.psnr(fmean(10 ** (-score / 10) for score in scores), peak=1)
    return (xpsnr.pooled if figure == "xpsnr" else fmean)(scores)
