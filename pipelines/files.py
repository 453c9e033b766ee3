"""Opening what is read and written: paths, `-` for the standard streams, and open binary files."""

import errno
import io
import os
import select
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

from bitstream.errors import SettingError
from pipelines.addresses import WEB, NetworkError, device_of, scheme_of, without_secrets
from pipelines.notices import notices
from pipelines.outputs import replacing

Place: TypeAlias = str | os.PathLike[str] | BinaryIO
Source: TypeAlias = Place | bytes | bytearray | memoryview
"""Bytes are a file's content."""
STANDARD_STREAM = "-"


def path_of(place: Source) -> Path | None:
    """None for an open file or a standard stream."""
    if isinstance(place, str | os.PathLike) and os.fspath(place) != STANDARD_STREAM:
        return Path(place)
    return None


def name_of(place: Source) -> str:
    return without_secrets(str(place)) if scheme_of(place) else str(path_of(place) or "the input")


def live_kind(source: str) -> str | None:
    """What it is, as in "a camera", if it cannot be read a second time."""
    if device := device_of(source):
        return f"a {device.kind}"
    return "an address" if scheme_of(source) else "a pipe" if is_stream(source) else None


def is_stream(name: str) -> bool:
    """Whether it names a pipe or a device."""
    path = path_of(name)
    return path is None or (path.exists() and not path.is_file() and not path.is_dir())


def rereadable(source: Source) -> Path | bytes | None:
    """What gives the same bytes once more. None for a pipe, a device or an address."""
    if scheme_of(source):
        return None
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if path := path_of(source):
        return path.absolute() if path.is_file() or not path.exists() else None
    with suppress(AttributeError, OSError, TypeError, ValueError):  # It is closed, or has no name.
        if isinstance(source, io.BytesIO):
            return source.getvalue()[source.tell() :]
        if isinstance(source, io.BufferedReader | io.FileIO) and isinstance(source.name, str):
            is_same = os.path.samestat(os.fstat(source.fileno()), os.stat(source.name))
            return rereadable(source.name) if is_same and source.tell() == 0 else None
    return None


@contextmanager
def open_input(source: Source, on_break: Callable[[str], None] | None = None) -> Iterator[BinaryIO]:
    """`on_break` is told why a download ends early. By default that is a notice."""
    if scheme_of(source):
        with _download(str(source), on_break) as download:
            yield download
    elif isinstance(source, bytes | bytearray | memoryview):
        yield io.BytesIO(source)
    elif not isinstance(source, str | os.PathLike):
        _check_open(source, "read", "rb")
        if isinstance(source, io.BytesIO) and 0 < source.tell() >= source.getbuffer().nbytes:
            raise SettingError("the BytesIO stands at its end: rewind it with seek(0)")
        yield source
    elif path := path_of(source):
        with path.open("rb") as file:
            yield file
    elif sys.stdin.isatty():
        raise SettingError("standard input is a terminal: pipe a video in, or name a file")
    else:
        # Not sys.stdin.buffer, whose lock a waiting reader thread would hold when Python exits.
        with open(sys.stdin.fileno(), "rb", closefd=False) as file:
            yield file


def stays_silent(file: BinaryIO, seconds: float) -> bool:
    """Whether an open pipe or socket gives nothing for so long. False where that cannot be told."""
    try:
        return not select.select([file], [], [], seconds)[0]
    except (OSError, TypeError, ValueError):
        return False


def _download(address: str, on_break: Callable[[str], None] | None) -> BinaryIO:
    from pipelines.download import Download

    name = name_of(address)
    if scheme_of(address) not in WEB:
        raise SettingError(f"{name}: lqv reads http and https, and other codecs' video by rtsp too")
    try:
        raw = Download(address, on_break or partial(notices.warning, "%s: %s", name))
    except NetworkError as error:
        raise NetworkError(f"{name}: {error}") from error
    return io.BufferedReader(raw)


@contextmanager
def open_output(target: Place, overwrite: bool) -> Iterator[BinaryIO]:
    if not isinstance(target, str | os.PathLike):
        _check_open(target, "write", "wb")
        with closed_pipes():
            yield target
    elif path := path_of(target):
        with replacing(path, overwrite) as temporary, temporary.open("wb") as file:
            yield file
    elif sys.stdout.isatty():
        raise SettingError("standard output is a terminal: pipe it somewhere, or name a file")
    else:
        with closed_pipes(), open(sys.stdout.fileno(), "wb", closefd=False) as file:
            yield file


@contextmanager
def closed_pipes() -> Iterator[None]:
    """Windows answers a write to one with "Invalid argument", and names no file."""
    try:
        yield
    except OSError as error:
        is_bare = type(error) is OSError and error.filename is None
        if os.name == "nt" and is_bare and error.errno == errno.EINVAL:
            raise BrokenPipeError(errno.EPIPE, "Broken pipe") from error
        raise


def _check_open(file: Any, method: str, mode: str) -> None:
    if not hasattr(file, method):
        raise SettingError(f"give a path or an open binary file, not {type(file).__name__}")
    if getattr(file, "closed", False):
        raise SettingError("the file is closed")
    is_able = getattr(file, "readable" if method == "read" else "writable", lambda: True)
    if isinstance(file, io.TextIOBase) or not is_able():
        raise SettingError(f"the file must be opened with the mode {mode!r}")


def can_seek(file: BinaryIO) -> bool:
    """On Windows a pipe calls itself seekable, so the kind of file is asked for too."""
    if not file.seekable():
        return False
    try:
        mode = os.fstat(file.fileno()).st_mode
    except (AttributeError, OSError):  # It has no descriptor, as a file in memory has none.
        return True
    return stat.S_ISREG(mode) or stat.S_ISBLK(mode)


def unread(data: bytes, file: BinaryIO) -> BinaryIO:
    """The file as it was before `data` was read from it, even if it is a pipe."""
    if can_seek(file):
        file.seek(-len(data), os.SEEK_CUR)
        return file
    return io.BufferedReader(_Replay(data, file))


class _Replay(io.RawIOBase):
    def __init__(self, data: bytes, file: Any) -> None:
        self._data = io.BytesIO(data)
        self._read_into = getattr(file, "readinto1", None) or file.readinto

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        return self._data.readinto(buffer) or self._read_into(buffer)
