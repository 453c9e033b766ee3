"""The index of sync points at the end of a file."""

import os
from collections.abc import Sequence
from typing import BinaryIO, NamedTuple

from bitstream.chunks import END, INDEX_SIZE_BYTES, find_end, pack_chunk, pack_indexed_end
from bitstream.errors import DamageError
from bitstream.fields import FieldReader, signed, unsigned
from pipelines.lqv.splice import Splice

TAIL_SIZES = (1 << 16, 16 << 20)


class SyncPoint(NamedTuple):
    offset: int
    number: int
    """How many frames come before it."""
    pts: int
    splice: Splice | None = None
    """Where its stream lies in a file of several. The number and the pts are then the file's."""


class Index(NamedTuple):
    points: list[SyncPoint]
    frame_count: int


def pack_end(points: Sequence[SyncPoint], frame_count: int, offset: int) -> bytes:
    """The chunk that closes a stream at `offset`. One sync point needs no index."""
    if len(points) < 2:
        return pack_chunk(END, unsigned(frame_count))
    parts = [unsigned(frame_count, offset)]
    for before, point in zip([SyncPoint(0, 0, 0), *points], points, strict=False):
        parts.append(unsigned(point.offset - before.offset, point.number - before.number))
        parts.append(signed(point.pts - before.pts))
    return pack_indexed_end(b"".join(parts))


def read_index(file: BinaryIO) -> Index | None:
    """None if the file has no sound index. That of a file with one sync point lists no points."""
    size = file.seek(0, os.SEEK_END)
    for tail_size in TAIL_SIZES:
        start = file.seek(max(0, size - tail_size))
        if end := find_end(file.read(), start):
            try:
                return _parse_index(end.body, end.offset, end.tag != END)
            except DamageError:
                break
    return None


def _parse_index(body: bytes, offset: int, has_points: bool) -> Index:
    reader = FieldReader(body)
    index = Index([], reader.unsigned())
    if index.frame_count > offset or (has_points and reader.unsigned() != offset):
        raise DamageError("the file has another length than it was written with")
    before = SyncPoint(0, 0, 0)
    while has_points and reader.remaining > INDEX_SIZE_BYTES:
        steps = reader.unsigned(), reader.unsigned(), reader.signed()
        point = SyncPoint(before.offset + steps[0], before.number + steps[1], before.pts + steps[2])
        in_order = min(steps) > 0 if index.points else steps[:2] == (0, 0)
        if not in_order or point.offset >= offset or point.number >= index.frame_count:
            raise DamageError("the index is out of order")
        index.points.append(before := point)
    return index
