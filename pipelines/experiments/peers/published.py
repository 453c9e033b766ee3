"""Points that someone else has measured, from a table."""

import math
import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NamedTuple

from bitstream.errors import SettingError
from pipelines.experiments.checks import at_key
from pipelines.experiments.csv_file import Row, read_table
from pipelines.experiments.records import ClipInfo, Point
from pipelines.metrics.catalogue import FIGURE_LABELS, metric_of, squeezed
from pipelines.metrics.psnr import weighted_psnr
from pipelines.notices import notices

_RATES = ("kbps", "bpp", "bytes")
_COLUMNS = {
    **{squeezed(word): key for key, label in FIGURE_LABELS.items() for word in (key, label)},
    **{f"{plane}psnr": f"psnr_{plane}" for plane in ("y", "u", "v", "yuv")},
    **{key: key for key in (*_RATES, "frames")},
    **dict.fromkeys(("kbs", "kbits"), "kbps"),
    **dict.fromkeys(("clip", "sequence", "video"), "clip"),
    **dict.fromkeys(("codec", "method", "encoder"), "codec"),
    **dict.fromkeys(("setting", "qp", "crf", "q", "quality", "lambda"), "setting"),
}
_VAGUE = {
    "psnr": "psnr_y, or psnr_yuv for 6:1:1",
    **dict.fromkeys(("rate", "bitrate"), "kbps, bpp or bytes"),
}


class _Figures(NamedTuple):
    clip: str
    setting: float
    unit: str
    rate: float
    frames: float | None
    quality: dict[str, float]


@dataclass(frozen=True)
class Published:
    name: str
    file: str
    rows: tuple[_Figures, ...]

    def points(self, clips: Sequence[ClipInfo], metrics: Sequence[str]) -> list[Point]:
        """Those for the experiment's clips, which the table may name without their extensions."""
        if len(clips) > 1 and not all(row.clip for row in self.rows):
            raise SettingError(f"{self.file} must name each point's clip, since there are several")
        owners = {row.clip: _clips_called(row.clip, clips) for row in self.rows}
        for name, found in owners.items():
            if len(found) > 1:
                raise SettingError(f"{self.file}: {name} could be {' or '.join(found)}")
        points: list[Point] = []
        for clip in clips:
            rows = [row for row in self.rows if owners[row.clip] == [clip.name]]
            if not rows:
                notices.warning("%s has no points of %s on %s", self.file, self.name, clip.name)
            if other := {row.frames for row in rows} - {None, clip.frames}:
                where = f"{self.name} on {clip.name}"
                notices.warning("%s is of %g frames, not %d", where, other.pop(), clip.frames)
            points += (self._point(row, clip, metrics) for row in rows)
        if not points:
            named = ", ".join(dict.fromkeys(row.clip for row in self.rows))
            raise SettingError(f"{self.file} has {self.name} on none of the clips, only on {named}")
        if others := [repr(name) for name, found in owners.items() if not found]:
            facts = self.file, self.name, ", ".join(others)
            notices.warning("%s: passing over the points of %s on %s", *facts)
        return points

    def _point(self, row: _Figures, clip: ClipInfo, metrics: Sequence[str]) -> Point:
        pixels = clip.width * clip.height * clip.frames
        per_unit = {"kbps": 125 * clip.seconds, "bpp": pixels / 8}
        size = row.rate * per_unit.get(row.unit, clip.frames / (row.frames or clip.frames))
        rates = max(1, round(size)), size / per_unit["kbps"], size / per_unit["bpp"]
        asked = [metric_of(name) for name in metrics]
        quality = {key: value for key, value in row.quality.items() if metric_of(key) in asked}
        return Point(
            clip.name, self.name, row.setting, clip.frames, *rates, quality, None, None, {}, {}
        )


def _clips_called(name: str, clips: Sequence[ClipInfo]) -> list[str]:
    """By the whole name, or else without folders and extension. No name is the only clip."""
    names = [clip.name for clip in clips]

    def folded(text: str) -> str:
        return unicodedata.normalize("NFKC", text).casefold()

    def spellings(path: PurePosixPath) -> set[str]:
        return set(map(folded, ("", str(path), str(path.with_suffix("")), path.name, path.stem)))

    called = [each for each in names if folded(name) in spellings(PurePosixPath(each))]
    return [name] if name in names else called


def published_in(path: Path, name: str) -> Iterator[Published]:
    """One for each codec in the file. `name` goes in front of theirs, if there are several."""
    by_codec: dict[str, list[_Figures]] = {}
    with at_key(path):
        for row in read_table(path, _column_for, _check_columns):
            with at_key(f"line {row.line}"):
                rows = by_codec.setdefault(row.text("codec"), [])
                rows.append(_figures(row, len(rows) + 1))
        if len(by_codec) > 1 and "" in by_codec:
            raise SettingError("some points have no codec; fill it in on every line")
    for codec, rows in by_codec.items():
        label = f"{name} ({codec})" if name and len(by_codec) > 1 else name or codec or path.stem
        yield Published(label, path.name, tuple(rows))


def _column_for(heading: str) -> str:
    """From headings such as "Y-PSNR (dB)" and "Bit rate [kb/s]"."""
    word = squeezed(heading).removesuffix("db")
    if word.endswith("ssim") and word != squeezed(heading):
        return f"{_COLUMNS.get(word, word)} in dB"
    unit = re.sub("^(bit)?rate(in)?", "", word)
    return _COLUMNS.get(word) or _COLUMNS.get(unit) or (word if word in _VAGUE else "")


def _check_columns(columns: Sequence[str]) -> None:
    has_rate = any(column in _RATES for column in columns)
    has_metric = any(column.removesuffix(" in dB") in FIGURE_LABELS for column in columns)
    for vague, names in _VAGUE.items():
        if vague in columns and not (has_rate if "rate" in vague else {"psnr_y"} & {*columns}):
            raise SettingError(f"the column {vague} could mean several things: call it {names}")
    if not has_rate:
        raise SettingError(f"no column holds the rate: call one {_VAGUE['rate']}")
    if not has_metric:
        raise SettingError(f"no column holds a metric: those are {', '.join(FIGURE_LABELS)}")


def _figures(row: Row, place: int) -> _Figures:
    unit, rate = next(((unit, row.number(unit)) for unit in _RATES if row.text(unit)), ("", None))
    if rate is None or rate <= 0:
        raise SettingError("the point has no rate above zero")
    quality = {}
    for key in FIGURE_LABELS:
        if (decibels := row.number(f"{key} in dB")) is not None:
            quality[key] = 1 - math.pow(10, -max(decibels, 0) / 10)
        elif (value := row.number(key)) is not None:
            quality[key] = value
        if metric_of(key).is_similarity and quality.get(key, 0) > 1:
            raise SettingError(f'{key} is at most 1; for decibels, call the column "{key} (dB)"')
    if not quality:
        raise SettingError("the point has no quality")
    if all(f"psnr_{plane}" in quality for plane in "yuv"):
        quality.setdefault("psnr_yuv", weighted_psnr([quality[f"psnr_{p}"] for p in "yuv"]))
    setting = row.number("setting")
    setting = place if setting is None else int(setting) if setting.is_integer() else setting
    return _Figures(row.text("clip"), setting, unit, rate, row.number("frames"), quality)
