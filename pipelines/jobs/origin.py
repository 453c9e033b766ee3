"""What an output of `--out-dir` says of its input, so that a later run finds and can judge it."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from bitstream.errors import FormatError
from bitstream.limits import MAX_SIDE
from pipelines.jobs.recipe import DIGEST_BYTES, INPUT, MOST_HASHED, Recipe, digest_of
from pipelines.lqv.demuxer import Demuxer


class Origin(NamedTuple):
    """Hashes, so that a file that is passed on gives no name away."""

    path: bytes
    content: bytes
    date: bytes
    """Only of an input that is hashed in samples, which may miss a change."""
    settings: bytes

    @classmethod
    def of(cls, source: str, files: Sequence[Path], recipe: Recipe) -> "Origin":
        states = [path.stat() for path in files]
        is_sampled = sum(state.st_size for state in states) > MOST_HASHED
        date = max(int(state.st_mtime) for state in states) if is_sampled else 0
        path = os.path.normcase(os.path.realpath(source))
        return cls(*map(digest_of, (path, recipe[INPUT], date, {**recipe, INPUT: ""})))

    @classmethod
    def read(cls, path: Path) -> "Origin | None":
        with suppress(OSError, FormatError), path.open("rb") as file:
            demuxer = Demuxer(file, max_pixels=MAX_SIDE**2)
            next(iter(demuxer), None)
            if len(body := demuxer.origin) == DIGEST_BYTES * len(cls._fields):
                starts = range(0, len(body), DIGEST_BYTES)
                return cls(*(body[start : start + DIGEST_BYTES] for start in starts))
        return None

    def __bytes__(self) -> bytes:
        return b"".join(self)

    def change_from(self, earlier: "Origin") -> str:
        """In words. Empty if the output would be the same."""
        changes = {
            "the input has changed": self.content != earlier.content,
            "the input's date has changed": self.date != earlier.date,
            "the settings have changed": self.settings != earlier.settings,
        }
        return next((words for words in changes if changes[words]), "")
