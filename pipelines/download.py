"""Reading an http or https address as a file.

FFmpeg could fetch it too. But it hands over no bytes for our own readers, checks no
certificate, and cannot seek on a server without ranges.
"""

import io
import os
import string
import tempfile
from base64 import b64encode
from collections.abc import Callable
from http.client import HTTPException, HTTPResponse, IncompleteRead
from typing import Any
from urllib.error import HTTPError, URLError
from urllib.parse import quote, unquote_to_bytes
from urllib.request import Request, urlopen

from pipelines import addresses
from pipelines.addresses import LOGIN, STALLED, NetworkError

LQV_TYPE = "video/x-lqv"
"""Asking for it gets the stream of `lqv serve` in place of its page."""
LONGEST_SKIP = 1 << 18
"""So many bytes are read and thrown away, rather than asking for a new range."""


class Download(io.RawIOBase):
    """It can seek if the server states its size. Where it breaks off, it tells why, and ends."""

    def __init__(self, address: str, on_break: Callable[[str], None]) -> None:
        self._address, self._on_break = address, on_break
        self._response: HTTPResponse | None = None
        self._spool: io.BufferedRandom | None = None
        """All that has arrived, if the server has no ranges to send it again."""
        self._position = self._arrived = 0
        """The offsets of the next byte that is read, and of the next in the response."""
        try:
            self._response = first = _request(address, 0)
        except (OSError, HTTPException, ValueError) as error:
            raise NetworkError(_reason(error)) from error
        self.location = address if first.url == _plain(address) else first.url
        """Where redirections have led, from which a playlist's addresses count."""
        self._size = self._end = _size_of(first)
        self.is_served_live = self._size is None and first.headers["Content-Type"] == LQV_TYPE
        self._version = _version_of(first)
        self._has_ranges = first.status == 206 and self._size is not None
        if self._size is not None and not self._has_ranges:
            self._spool = tempfile.TemporaryFile()  # noqa: SIM115

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return self._size is not None

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._position = max(offset + (0, self._position, self._size or 0)[whence], 0)
        return self._position

    def readinto(self, buffer: Any) -> int:
        data = b""
        while not data and (self._end is None or self._position < self._end):
            if self._spool and self._position < self._arrived:
                self._spool.seek(self._position)
                data = self._spool.read(len(buffer))
            else:
                data = self._receive(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        return len(data)

    def close(self) -> None:
        for file in filter(None, (self._response, self._spool)):
            file.close()
        super().close()

    def _receive(self, count: int) -> bytes:
        """Nothing while the response has yet to reach the position."""
        gap = self._position - self._arrived
        try:
            if self._has_ranges and not 0 <= gap <= LONGEST_SKIP:
                data, gap = self._ask_again(self._position, count), 0
            else:
                data = self._read_on(min(gap, LONGEST_SKIP) or count)
        except (OSError, HTTPException) as error:
            self._end = self._arrived
            self._on_break(_reason(error))
            return b""
        self._arrived += len(data)
        if not data:
            self._end = self._arrived
        if self._spool:
            self._spool.seek(0, os.SEEK_END)
            self._spool.write(data)
        return b"" if gap else data

    def _read_on(self, count: int) -> bytes:
        try:
            return self._read(count)
        except (ConnectionError, HTTPException):
            if not self._has_ranges:
                raise
        # Servers hang up on a reader that is as slow as an encoder can be.
        return self._ask_again(self._arrived, count)

    def _ask_again(self, start: int, count: int) -> bytes:
        assert self._response
        self._response.close()
        self._arrived = start
        self._response = _request(self._address, self._arrived)
        if self._response.status != 206 or _version_of(self._response) != self._version:
            raise NetworkError("the file has changed on the server")
        return self._read(count)

    def _read(self, count: int) -> bytes:
        assert self._response
        if not (data := self._response.read1(count)) and self._size is not None:
            raise ConnectionError
        return data


def _request(address: str, start: int) -> HTTPResponse:
    headers = {"Range": f"bytes={start}-", "User-Agent": "lqv", "Accept": f"{LQV_TYPE}, */*"}
    request = Request(_plain(address), headers=headers)
    if login := LOGIN.search(address):
        token = b64encode(unquote_to_bytes(login[1])).decode()
        request.add_unredirected_header("Authorization", f"Basic {token}")
    return urlopen(request, timeout=addresses.STALL_SECONDS)


def _plain(address: str) -> str:
    return quote(LOGIN.sub("", address, count=1), safe=string.punctuation)


def _size_of(response: HTTPResponse) -> int | None:
    header = "Content-Range" if response.status == 206 else "Content-Length"
    size = response.headers.get(header, "").rpartition("/")[2]
    return int(size) if size.isdecimal() else None


def _version_of(response: HTTPResponse) -> tuple[object, ...]:
    return _size_of(response), response.headers["ETag"], response.headers["Last-Modified"]


def _reason(error: Exception) -> str:
    if isinstance(error, HTTPError):
        return f"the server answers {error.code} {error.reason}"
    if isinstance(error, URLError) and isinstance(error.reason, Exception):
        error = error.reason
    if isinstance(error, TimeoutError):
        return STALLED.format(addresses.STALL_SECONDS)
    if isinstance(error, ConnectionRefusedError):
        return "no server listens there"
    if isinstance(error, ConnectionError | IncompleteRead):
        return "the connection broke off"
    return getattr(error, "strerror", None) or str(error)
