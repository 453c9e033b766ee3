"""A file that any number of readers, threads and forked processes can read at once."""

import io
import os
import threading
import zlib
from typing import Any, BinaryIO

from bitstream.errors import FormatError, SettingError
from pipelines.addresses import scheme_of
from pipelines.files import Source, can_seek, name_of, open_input

_SAMPLE = 1 << 16


class SharedFile:
    """Forked processes share a descriptor's position, so each reader keeps a position of its own.

    Anything but a path is read into memory. A path is pickled as a path, and opened again.
    """

    def __init__(self, source: Source) -> None:
        self._file: BinaryIO | None = None
        self._lock = threading.Lock()
        if scheme_of(source):
            with open_input(source) as download:
                self.name, self._data = name_of(source), download.read()
            return
        if not isinstance(source, str | os.PathLike):
            self.name, self._data = "the input", _whole(source)
            return
        self.name, self._path = os.fspath(source), os.path.realpath(source)
        self._file = file = open(source, "rb", buffering=0)  # noqa: SIM115
        if not can_seek(file):
            file.close()
            raise SettingError(f"{self.name} is a pipe, which only read_lqv can read")
        self.size = file.seek(0, os.SEEK_END)
        ends = self.read_at(0, _SAMPLE) + self.read_at(max(0, self.size - _SAMPLE), _SAMPLE)
        self._mark = self.size, zlib.crc32(ends)

    def __reduce__(self) -> tuple[Any, ...]:
        if self._file is None:
            return SharedFile, (self._data,)
        return _reopened, (self._path, self._mark)

    def reader(self) -> BinaryIO:
        return io.BytesIO(self._data) if self._file is None else io.BufferedReader(_Reader(self))

    def read_at(self, offset: int, count: int) -> bytes:
        assert self._file is not None
        if hasattr(os, "pread"):
            return os.pread(self._file.fileno(), count, offset)
        with self._lock:  # Windows, which has no fork either.
            self._file.seek(offset)
            return self._file.read(count)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()


def _whole(source: Any) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    if isinstance(source, io.TextIOBase):
        raise SettingError('the file is open as text: open it with "rb"')
    if not hasattr(source, "read"):
        kind = type(source).__name__
        raise SettingError(f"an .lqv file is given as a path, an open file or bytes, not as {kind}")
    try:
        if can_seek(source):
            source.seek(0)
        return source.read()
    except ValueError as error:  # Closed, or open only for writing.
        raise SettingError(f"the open file cannot be read: {error}") from error


def _reopened(path: str, mark: tuple[int, int]) -> SharedFile:
    file = SharedFile(path)
    if file._mark != mark:
        file.close()
        raise FormatError(f"{path} has changed since open_lqv opened it")
    return file


class _Reader(io.RawIOBase):
    def __init__(self, file: SharedFile) -> None:
        self._file, self._position = file, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = offset + (0, self._position, self._file.size)[whence]
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = self._file.read_at(self._position, len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)
