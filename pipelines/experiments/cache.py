"""Finished points on disk, so that a run takes up where the last one stopped."""

import hashlib
import json
from dataclasses import asdict, replace
from pathlib import Path

from pipelines.experiments.measure import Measurement
from pipelines.experiments.records import Point
from pipelines.outputs import write_file
from pipelines.parallel.versions import code_digest, library_versions

FOLDER = "lqv-cache"
_MEASURING_CODE = (
    "pipelines/metrics",
    *(f"pipelines/experiments/{name}.py" for name in ("chains", "coded_clip", "crops", "measure")),
    "pipelines/experiments/peers",
)


class PointCache:
    """A point is known by the frames, the settings and the code, and never by a name."""

    def __init__(self, out: Path) -> None:
        self._folder = out / FOLDER
        self._folder.mkdir(parents=True, exist_ok=True)
        self._version = [code_digest(*_MEASURING_CODE), library_versions()]

    def path(self, clip_digest: str, codec_digest: str, measurement: Measurement) -> Path:
        settings = measurement.setting, measurement.threads, measurement.subject.metrics
        identity = json.dumps([clip_digest, codec_digest, settings, self._version])
        return self._folder / f"{hashlib.sha256(identity.encode()).hexdigest()[:32]}.json"

    def get(self, path: Path, measurement: Measurement) -> Point | None:
        try:
            point = Point(**json.loads(path.read_bytes()))
        except (OSError, ValueError, TypeError):  # Absent or damaged: it is measured again.
            return None
        return replace(point, clip=measurement.subject.name, codec=measurement.contender.name)

    def put(self, path: Path, point: Point) -> None:
        write_file(path, json.dumps(asdict(point)).encode(), overwrite=True)
