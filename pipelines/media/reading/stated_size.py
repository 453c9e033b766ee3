"""Whether a file is shorter than its container says. FFmpeg takes a cut for the end."""

from pathlib import Path
from typing import BinaryIO

from pipelines.media.ebml import EBML, SEGMENT, read_size

MP4_OPENINGS = (b"ftyp", b"moov", b"styp")
MP4_MEDIA = (b"mdat", b"moof")
BOX_HEAD = 8
UNKNOWN_RIFF_SIZE = 0xFFFFFFFF


def missing_bytes(path: Path) -> int:
    """How much a Matroska, WebM, MP4, MOV or AVI file lacks. 0 if it states no size."""
    size = path.stat().st_size
    with path.open("rb") as file:
        head = file.read(12)
        if head.startswith(EBML):
            stated = _matroska_end(file)
        elif head[4:8] in MP4_OPENINGS:
            stated = _mp4_end(file, size)
        elif head.startswith(b"RIFF") and head.endswith(b"AVI "):
            body = int.from_bytes(head[4:8], "little")
            stated = 0 if body == UNKNOWN_RIFF_SIZE else BOX_HEAD + body
        else:
            stated = 0
    return max(0, stated - size)


def _matroska_end(file: BinaryIO) -> int:
    file.seek(len(EBML))
    file.seek(min(read_size(file), 1 << 20) + file.tell())
    return read_size(file) + file.tell() if file.read(len(SEGMENT)) == SEGMENT else 0


def _mp4_end(file: BinaryIO, size: int) -> int:
    """Only a box of media counts, since phones append data of their own that is no box."""
    end, kind = 0, b""
    while end + BOX_HEAD <= size:
        file.seek(end)
        length, kind = int.from_bytes(file.read(4)), file.read(4)
        if length == 1:
            length = int.from_bytes(file.read(8))
        if length < BOX_HEAD:
            return 0
        end += length
    return end if kind in MP4_MEDIA else 0
