"""An experiment's findings, to and from their files."""

import json
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self, TypeVar

from bitstream.errors import FormatError
from pipelines.experiments.findings import FORMAT, VERSION, Findings
from pipelines.experiments.output import write_results
from pipelines.experiments.records import ClipInfo, CodecInfo, Failure, Point

Record = TypeVar("Record")


@dataclass(frozen=True, repr=False)
class Results(Findings):
    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Read a results.json."""
        try:
            document = json.loads(Path(path).read_bytes())
            is_ours, is_later = document["format"] == FORMAT, document["version"] > VERSION
            if is_ours and not is_later:
                for key, kind in _LISTS.items():
                    document[key] = [_record(kind, item) for item in document[key]]
                return _record(cls, document)
        except (ValueError, KeyError, TypeError):
            is_ours = False
        problem = "needs a later version of lqv" if is_ours else "is not an experiment's results"
        raise FormatError(f"{path} {problem}")

    def write(self, folder: str | os.PathLike[str]) -> None:
        """Write results.json, the tables, report.html and plots/, replacing any that exist."""
        write_results(self, Path(folder))


_LISTS: dict[str, type] = {
    "clips": ClipInfo,
    "codecs": CodecInfo,
    "points": Point,
    "matched": Point,
    "failures": Failure,
}


def _record(kind: type[Record], values: dict[str, Any]) -> Record:
    """Keys that came with later versions are dropped, and those that earlier ones lack default."""
    names = (field.name for field in fields(kind))  # type: ignore[arg-type]
    return kind(**{name: values[name] for name in names if name in values})
