"""The folder beside an output in which its encode keeps what is finished."""

import json
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, NamedTuple
from zlib import crc32

from bitstream.errors import LqvError
from pipelines.outputs import beside

ENDING = ".work"
LOCK, RECIPE = "lqv.lock", "recipe"
SPOOL, DRAFT = ".frames", ".draft"
"""The endings of files that are of no use to a later run."""


class Result(NamedTuple):
    note: dict[str, Any]
    """What JSON can hold."""
    data: bytes = b""


def work_folder_of(output: Path) -> Path:
    return beside(output.resolve(), ENDING)


def is_work_folder(path: Path) -> bool:
    return path.name.endswith(ENDING) and (path / LOCK).exists()


class WorkFolder:
    """Results by name, which outlast a power cut. One process has the folder at a time."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.exists() and not is_work_folder(path) and (path.is_file() or any(path.iterdir())):
            raise LqvError(f"{path} is in the way: lqv needs that name for its work")
        path.mkdir(exist_ok=True)
        self._lock = (path / LOCK).open("ab")
        if not _try_to_lock(self._lock):
            self._lock.close()
            raise LqvError(f"another encode is at work in {path}")
        self._remove_scraps()

    def close(self, is_needed: bool) -> None:
        self._remove_scraps() if is_needed else self.remove("*")
        self._lock.close()
        if not is_needed and [path.name for path in self.path.glob("*")] == [LOCK]:
            with suppress(OSError):  # The output is whole, whatever holds on to these.
                (self.path / LOCK).unlink()
                self.path.rmdir()

    def has_results(self) -> bool:
        names = (path.name for path in self.path.glob("*") if path.suffix not in (SPOOL, DRAFT))
        return bool(set(names) - {LOCK, RECIPE})

    def spool(self, number: int) -> Path:
        return self.path / f"{number:06d}{SPOOL}"

    def keep(self, name: str, result: Result) -> None:
        """The file has a line with the checksum of the rest, a line of JSON, and the data."""
        note = json.dumps(result.note, default=lambda number: number.item())  # One of NumPy's.
        content, draft = note.encode() + b"\n" + result.data, self.path / f"{name}{DRAFT}"
        with naming_failures(draft), draft.open("wb") as file:
            file.writelines([b"%08x\n" % crc32(content), content])
            file.flush()
            os.fsync(file.fileno())
        draft.replace(self.path / name)

    def get(self, name: str) -> Result | None:
        return result_in(self.path / name)

    def remove(self, pattern: str) -> None:
        """The recipe goes last, so that what is left after a crash is still known."""
        for path in sorted(self.path.glob(pattern), key=lambda path: path.name == RECIPE):
            if path.name != LOCK:
                with suppress(OSError):  # On Windows a dying worker may have it open.
                    path.unlink()

    def _remove_scraps(self) -> None:
        self.remove(f"*{SPOOL}")
        self.remove(f"*{DRAFT}")


def result_in(path: Path) -> Result | None:
    """None if it is missing or damaged."""
    with suppress(FileNotFoundError, NotADirectoryError):
        checksum, _, content = path.read_bytes().partition(b"\n")
        if content and checksum == b"%08x" % crc32(content):
            note, _, data = content.partition(b"\n")
            return Result(json.loads(note), data)
    return None


@contextmanager
def naming_failures(path: Path | str) -> Iterator[None]:
    """A full disk is reported without a name."""
    try:
        yield
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error


def _try_to_lock(file: IO[bytes]) -> bool:
    """The system lets go of it when the process ends, however that happens."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:  # Any other comes from a file system without locks.
        return not isinstance(error, BlockingIOError | PermissionError)
    return True
