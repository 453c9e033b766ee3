"""Writing a file without ever losing an input or an earlier output."""

import errno
import glob
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from zlib import crc32

from bitstream.errors import LqvError, SettingError

PathLike = str | os.PathLike[str]
WRITE_ERRORS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
UNFINISHED = ".part"
LONGEST_NAME = 200
"""In bytes, of the 255 that file systems allow."""
PAUSES = 0.05, 0.15, 0.3, 0.5, 1


class OutputExistsError(LqvError, FileExistsError):
    """An output is there already, and replacing it was not asked for."""


class OutputBusyError(LqvError, PermissionError):
    """An output could not be replaced, and the finished file has another name."""


def check_output(path: PathLike, overwrite: bool = False, inputs: Iterable[PathLike] = ()) -> None:
    """Refuse, before any work is done, an output that could not or should not be written."""
    path = Path(path)
    if any(_same_file(path, Path(other)) for other in inputs):
        raise SettingError(f"{path} is also an input, and is never overwritten")
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, "Is a folder, not a file", str(path))
    if not path.parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "No such folder", str(path.parent))
    if path.is_file() and not overwrite:
        raise OutputExistsError(
            f"{path} exists: replace it with --force (overwrite=True in Python)"
        )


@contextmanager
def replacing(path: PathLike, overwrite: bool = False) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` if the block succeeds.

    A device or a named pipe is written directly, and a symbolic link keeps pointing at the file.
    """
    check_output(path, overwrite)
    is_special = os.path.exists(path) and not os.path.isfile(path)
    final = Path(path) if is_special else Path(path).resolve()
    temporary = beside(final, f".{secrets.token_hex(4)}{UNFINISHED}")
    try:
        yield final if is_special else temporary
        if not is_special:
            put_in_place(temporary, final, overwrite)
    except OSError as error:
        if temporary.name in str(error.filename) or error.errno in WRITE_ERRORS:
            raise OSError(error.errno, error.strerror, os.fspath(path)) from error
        raise
    finally:
        if temporary.exists():
            temporary.unlink()


def write_file(path: PathLike, data: bytes, overwrite: bool) -> None:
    with replacing(path, overwrite) as temporary:
        temporary.write_bytes(data)


def beside(path: Path, ending: str) -> Path:
    """A name for a work file that says whose it is, and that no file system finds too long."""
    name = os.fsencode(path.name)
    if len(name) > LONGEST_NAME:
        name = name[:LONGEST_NAME].decode(errors="ignore").encode() + b"-%08x" % crc32(name)
    return path.with_name(os.fsdecode(name) + ending)


def unfinished_of(path: Path) -> list[Path]:
    """What writers of `path` have left that were killed, or are still at work."""
    start = beside(path.resolve(), ".")
    return sorted(start.parent.glob(f"{glob.escape(start.name)}{'[0-9a-f]' * 8}{UNFINISHED}"))


def put_in_place(finished: Path, path: Path, overwrite: bool) -> None:
    """If the place is taken, the finished file gets another name, which the error gives."""
    try:
        check_output(path, overwrite)
        if path.exists():
            flush_to_disk(finished)
            shutil.copymode(path, finished)
        _replace_patiently(finished, path)
    except OSError as error:
        if not path.exists() or error.errno in WRITE_ERRORS:
            raise
        endings = (f".new{number if number > 1 else ''}{path.suffix}" for number in count(1))
        names = (beside(path.with_suffix(""), ending) for ending in endings)
        finished.replace(kept := next(name for name in names if not name.exists()))
        if isinstance(error, OutputExistsError):
            raise OutputExistsError(f"{path} has appeared meanwhile, so this is {kept}") from error
        raise OutputBusyError(
            f"{path} cannot be replaced ({error.strerror}), perhaps since another program has it "
            f"open; the new file is {kept}"
        ) from error


def _replace_patiently(finished: Path, path: Path) -> None:
    """On Windows a virus scanner or an indexer may have either file open for a moment."""
    for pause in PAUSES if os.name == "nt" else ():
        with suppress(PermissionError):
            finished.replace(path)
            return
        time.sleep(pause)
    finished.replace(path)


def _same_file(one: Path, other: Path) -> bool:
    return one.is_file() and other.is_file() and one.samefile(other)


def flush_to_disk(path: Path) -> None:
    """So that a crash cannot leave an empty file where the earlier output was."""
    descriptor = os.open(path, os.O_RDWR if os.name == "nt" else os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
