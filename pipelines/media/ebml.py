"""The framing of Matroska: an element is an ID, a size and a body."""

import io
from collections.abc import Iterator
from typing import BinaryIO

EBML, SEGMENT = bytes.fromhex("1a45dfa3"), bytes.fromhex("18538067")
SEEK_HEAD, TRACKS = bytes.fromhex("114d9b74"), bytes.fromhex("1654ae6b")
TRACK_ENTRY, CODEC_DELAY = bytes.fromhex("ae"), bytes.fromhex("56aa")


def read_size(file: BinaryIO) -> int:
    """0 for the size of all ones, which a recorder writes while it cannot know better."""
    field = _read_field(file)
    ones = (1 << 7 * len(field)) - 1
    size = int.from_bytes(field) & ones
    return 0 if size == ones else size


def with_codec_delay(description: bytes, nanoseconds: int) -> bytes:
    """A file without packets, saying how much of its sound to skip. PyAV 18 cannot set that."""
    parts = []
    for kind, body, whole in _elements(description):
        if kind == TRACKS:
            entry = next((body for kind, body, _ in _elements(body) if kind == TRACK_ENTRY), b"")
            entry += _element(CODEC_DELAY, nanoseconds.to_bytes(8))
            parts.append(_element(TRACKS, _element(TRACK_ENTRY, entry)))
        elif kind != SEEK_HEAD:
            parts.append(whole)
    return b"".join(parts)


def _elements(data: bytes) -> Iterator[tuple[bytes, bytes, bytes]]:
    """Each one's ID, its body and all of it. Those within one of unknown size follow that."""
    file = io.BytesIO(data)
    while (start := file.tell()) < len(data):
        kind = _read_field(file)
        body = file.read(min(read_size(file), len(data)))
        yield kind, body, data[start : file.tell()]


def _element(kind: bytes, body: bytes) -> bytes:
    return kind + (1 << 56 | len(body)).to_bytes(8) + body


def _read_field(file: BinaryIO) -> bytes:
    """Its leading zeros tell how many more bytes it has."""
    first = file.read(1)
    return first + file.read(8 - int.from_bytes(first).bit_length())
