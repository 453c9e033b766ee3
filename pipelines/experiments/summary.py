"""Names and figures that the plots, the report and the terminal all show."""

import re
import unicodedata
from pathlib import PurePosixPath

from pipelines.experiments.findings import Findings
from pipelines.experiments.records import Point

_MOST_RATES = 30_000
"""The page holds the tables of every anchor that it offers, which grow with the codecs squared."""


def clip_titles(results: Findings) -> dict[str, str]:
    """Each clip's name without its extension, unless that would make two alike."""
    stems = [clip.name.removesuffix(PurePosixPath(clip.name).suffix) for clip in results.clips]
    pairs = zip(results.clips, stems, strict=True)
    return {clip.name: stem if stems.count(stem) == 1 else clip.name for clip, stem in pairs}


def clip_slugs(results: Findings) -> dict[str, str]:
    """For each clip, a word of its own that is safe in a file's name on any system."""
    slugs: dict[str, str] = {}
    for name, title in clip_titles(results).items():
        slug = re.sub("-+", "-", "".join(map(_in_slug, title.lower())))[:48].strip("-") or "clip"
        while slug in slugs.values():
            slug += f"-{len(slugs) + 1}"
        slugs[name] = slug
    return slugs


def _in_slug(letter: str) -> str:
    """Marks stay, since they are the vowels of Indic scripts and of Thai."""
    return letter if letter == "_" or unicodedata.category(letter)[0] in "LMN" else "-"


def shown_metrics(results: Findings) -> list[str]:
    """Those that get plots of their own."""
    return [metric for metric in results.metrics if metric not in ("psnr_u", "psnr_v")]


def offered_anchors(results: Findings) -> list[str]:
    """In the report's menu: the experiment's own, then the peers, then the chains."""
    codecs = sorted(
        results.codecs, key=lambda each: (each.name != results.anchor, not each.is_peer)
    )
    rates_each = len(codecs) * len(results.clips) * len(results.metrics)
    return [codec.name for codec in codecs[: max(1, _MOST_RATES // max(1, rates_each))]]


def speeds(results: Findings, codec: str) -> tuple[float, float] | None:
    """Frames a second in encoding and decoding: all the curves' frames over all their time."""
    timed = [
        (point.frames, point.encode_fps, point.decode_fps)
        for point in results.points
        if point.codec == codec and point.encode_fps and point.decode_fps
    ]
    if not timed:
        return None
    frames = sum(count for count, _, _ in timed)
    encoding = sum(count / fps for count, fps, _ in timed)
    decoding = sum(count / fps for count, _, fps in timed)
    return frames / encoding, frames / decoding


def matched_points(results: Findings, clip: str) -> list[Point]:
    return [point for point in results.matched if point.clip == clip]


def signed_percent(value: float | None) -> str:
    return "none" if value is None else f"{value:+.1f}%"


def three_digits(value: float | None) -> str:
    if value is None:
        return "none"
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"
