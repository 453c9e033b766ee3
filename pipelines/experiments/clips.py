"""Clips made ready for measuring: decoded once, so that every codec gets the same frames."""

import hashlib
import os
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path

from pipelines.experiments.crops import choose_crop, picture_of
from pipelines.experiments.measure import Subject
from pipelines.experiments.records import ClipInfo
from pipelines.lqv.extent import duration_of
from pipelines.media.edits import Edits
from pipelines.metrics.quality import metrics_for
from pipelines.parallel.raw_clip import RawClip
from pipelines.reader import read_edited
from pipelines.source import Reading


@dataclass(frozen=True)
class Clip:
    info: ClipInfo
    subject: Subject
    samples: Path

    @property
    def pixels(self) -> int:
        return self.info.width * self.info.height * self.info.frames


def clip_names(paths: Sequence[Path]) -> list[str]:
    """File names, with as many of their folders as it takes to tell them apart."""

    def shortest(path: Path) -> str:
        others = [other.parts for other in paths if other != path]
        depth = 1
        while any(parts[-depth:] == path.parts[-depth:] for parts in others):
            depth += 1
        name = os.fsencode("/".join(path.parts[-depth:])).decode(errors="backslashreplace")
        return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in name)

    return [shortest(path) for path in paths]


def prepare_clip(
    path: Path, name: str, edits: Edits, limit: int | None, metrics: Sequence[str], samples: Path
) -> Clip:
    reading = Reading.of(path)
    with read_edited(path, edits, reading) as video, samples.open("wb") as file:
        raw = RawClip.write(video.first(limit), file, name)
    notes = [f"Read by {reading.conversion}"] * bool(reading.conversion)
    notes += [f"Damaged: {first}" for first in reading.damage[:1]]
    with samples.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(repr(raw).encode())
    format, frames = raw.format, raw.frames(samples)
    crop = choose_crop(frames)
    seconds = float(duration_of(format, len(frames), frames[-1].pts - frames[0].pts))
    info = ClipInfo(
        name=name,
        sha256=digest.hexdigest(),
        width=format.width,
        height=format.height,
        layout=format.layout,
        bit_depth=format.bit_depth,
        frames=len(frames),
        seconds=seconds,
        crop=asdict(crop),
        picture=picture_of(frames[crop.frame], crop),
        notes=notes,
    )
    return Clip(
        info, Subject(name, raw, seconds, metrics_for(format, metrics, name), crop), samples
    )
