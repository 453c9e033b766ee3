"""The framing of an .lqv stream: tag, length, body, checksum. See docs/format/container.md."""

from binascii import crc32, crc_hqx
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import BinaryIO

from bitstream.errors import DamageError, FormatError
from bitstream.fields import LONGEST_NUMBER, FieldReader, sized
from bitstream.limits import MAX_CHUNK_BYTES, MAX_HEADER_BYTES

# Tags below END are frames. A reader skips the tags that it does not know from OPTIONAL up.
END = 0x80
INDEXED_END = 0x81
SYNC = 0x89
OPTIONAL = 0xC0
AUDIO_TRACK = 0xC0
AUDIO = 0xC1
DURATION = 0xC2
SUBTITLE_TRACK = 0xC3
SUBTITLE = 0xC4
TAG = 0xC5
CHAPTER = 0xC6
ATTACHMENT = 0xC7
INTERRUPTED = 0xC8
ORIGIN = 0xC9

MAGIC = bytes([SYNC]) + b"LQV"
"""Opens every sync chunk, and so the file."""
LONG_BODY = 4000
"""From here on the checksum is CRC-32. Below, CRC-16 finds every error of up to three bits."""
INDEX_SIZE_BYTES = 4
READ_BYTES = 1 << 16
KEPT_TAIL = 1 << 20
FOREIGN_AFTER = 256 << 20
"""A stream with no sync chunk in so many bytes is not ours."""


@dataclass(frozen=True)
class Chunk:
    tag: int
    body: bytes
    offset: int
    size: int


@dataclass(frozen=True)
class Gap:
    """Bytes that were skipped because they are not valid chunks."""

    offset: int
    size: int
    frames_lost: bool = True
    """False where the frames after the gap, if any, still follow on from those before it."""


def pack_chunk(tag: int, body: bytes, frames_since_sync: int = 0) -> bytes:
    if len(body) > _body_limit(tag):
        raise FormatError(f"{len(body)} bytes are over the limit of {_body_limit(tag)} for a chunk")
    data = (MAGIC if tag == SYNC else bytes([tag])) + sized(body)
    return data + _checksum(data, len(body), frames_since_sync)


def pack_indexed_end(body: bytes) -> bytes:
    """The body is closed by its own size, so that a reader can find it from the file's end."""
    size = len(body) + INDEX_SIZE_BYTES
    return pack_chunk(INDEXED_END, body + size.to_bytes(INDEX_SIZE_BYTES))


def find_end(tail: bytes, offset: int) -> Chunk | None:
    """The end chunk that closes `tail`, which starts at `offset` in its stream."""
    candidates = [(END, size) for size in range(1, LONGEST_NUMBER + 1)]
    for width in (2, 4):
        field = tail[-width - INDEX_SIZE_BYTES : -width]
        candidates.append((INDEXED_END, int.from_bytes(field)))
    for tag, size in candidates:
        if size < len(tail):
            body = tail[: -checksum_bytes(size)][-size:]
            if tail.endswith(packed := pack_chunk(tag, body)):
                return Chunk(tag, body, offset + len(tail) - len(packed), len(packed))
    return None


def _body_limit(tag: int) -> int:
    return MAX_HEADER_BYTES if tag == SYNC else MAX_CHUNK_BYTES


def checksum_bytes(body_size: int) -> int:
    return 2 if body_size < LONG_BODY else 4


def _checksum(data: bytes, body_size: int, frames_since_sync: int) -> bytes:
    """Seeded by the frame count, so that a missing or repeated frame shows at the next chunk."""
    seed = 0 if data[0] in (SYNC, END, INDEXED_END) else frames_since_sync & 0xFFFF
    if body_size < LONG_BODY:
        return crc_hqx(data, seed ^ 0xFFFF).to_bytes(2)
    return crc32(data, seed).to_bytes(4)


class ChunkReader:
    """A stream's chunks in one pass, with a Gap for each stretch that fails its checksums.

    It never waits for more bytes than the chunk at hand needs, so it keeps up with a live pipe.
    `opening` is read before the file.
    """

    def __init__(self, file: BinaryIO, offset: int = 0, opening: bytes = b"") -> None:
        self._read = getattr(file, "read1", file.read)
        self._buffer = bytearray(opening)
        self._frames = 0
        self._bytes_checked_in_vain = 0
        self.offset = offset
        """Of the first byte that is not yet accounted for."""

    def __iter__(self) -> Iterator[Chunk | Gap]:
        synced = False
        while self.peek(1):
            chunk = self._chunk_at(0, self._frames)
            if chunk is None or not (synced or chunk.tag == SYNC):
                yield (self._step_over() if synced else None) or self._search(synced)
                continue
            synced = True
            self._frames = 0 if chunk.tag == SYNC else self._frames + (chunk.tag < END)
            self._drop(chunk.size)
            yield chunk

    def peek(self, count: int, start: int = 0) -> bytes:
        """Fewer bytes only at the end. The buffer grows with what arrives, not with `count`."""
        while len(self._buffer) < start + count and (data := self._read(READ_BYTES)):
            self._buffer += data
        return bytes(self._buffer[start : start + count])

    @property
    def has_bytes_at_hand(self) -> bool:
        return bool(self._buffer)

    def next_sync(self) -> Chunk | None:
        """Skip to the next sync chunk, which stays unread."""
        if self.peek(len(MAGIC)) != MAGIC or not self._chunk_at(0, 0):
            with suppress(FormatError):
                self._search(synced=False)
        return self._chunk_at(0, 0) if self.peek(len(MAGIC)) == MAGIC else None

    def _drop(self, count: int) -> None:
        del self._buffer[:count]
        self.offset += count

    def _extent(self, start: int) -> tuple[int, int] | None:
        """Where the body of a chunk at `start` would begin and end, counted from `start`."""
        tag = self.peek(1, start)
        if not tag or (tag[0] == SYNC and self.peek(len(MAGIC), start) != MAGIC):
            return None
        tag_bytes = len(MAGIC) if tag[0] == SYNC else 1
        for length_bytes in range(1, 6):
            with suppress(DamageError):
                size = FieldReader(self.peek(length_bytes, start + tag_bytes)).unsigned()
                begin = tag_bytes + length_bytes
                return (begin, begin + size) if size <= _body_limit(tag[0]) else None
        return None

    def _chunk_at(self, start: int, frames: int) -> Chunk | None:
        if (extent := self._extent(start)) is None:
            return None
        begin, end = extent
        width = checksum_bytes(end - begin)
        if len(stored := self.peek(width, start + end)) < width:
            return None
        data = self.peek(end, start)
        if stored == _checksum(data, end - begin, frames):
            return Chunk(data[0], data[begin:], self.offset + start, end + width)
        self._bytes_checked_in_vain += end
        # False chunks that overlap could otherwise make the search take quadratic time.
        if self._bytes_checked_in_vain > 4 * MAX_CHUNK_BYTES + 16 * self.offset:
            raise DamageError(f"the file is damaged beyond recovery after byte {self.offset}")
        return None

    def _step_over(self) -> Gap | None:
        """Skip one bad chunk, if a good one follows where its length says."""
        if (extent := self._extent(0)) is None:
            return None
        size = extent[1] + checksum_bytes(extent[1] - extent[0])
        for lost in (0, 1):
            if self._chunk_at(size, self._frames + lost):
                gap = Gap(self.offset, size, frames_lost=bool(lost))
                self._frames += lost
                self._drop(size)
                return gap
        return None

    def _search(self, synced: bool) -> Gap:
        """Skip to the next sync chunk, or else to the end chunk or the end of the stream."""
        origin, searched = self.offset, 1
        while True:
            found = self._buffer.find(MAGIC, searched)
            if found >= 0 and self._chunk_at(found, 0):
                break
            if found >= 0:
                searched = found + 1
                continue
            self._drop(max(0, len(self._buffer) - KEPT_TAIL))
            searched = max(1, len(self._buffer) - len(MAGIC) + 1)
            if not synced and self.offset - origin > FOREIGN_AFTER:
                raise FormatError("this is not an .lqv file")
            if not self.peek(1, len(self._buffer)):
                end = find_end(bytes(self._buffer), self.offset) if synced else None
                found = end.offset - self.offset if end else len(self._buffer)
                break
        self._drop(found)
        return Gap(origin, self.offset - origin)
