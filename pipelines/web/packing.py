"""Bytes inside a UTF-16 page, where they grow by 0.4% and not by base64's third.

Each two bytes are one code unit. HTML's parser would change surrogates, NUL and CR, and `<` could
end the element, so each of those has one bit flipped. That makes it look like another unit. So a
flag for every unit that looks so follows the data, and says whether it was flipped.

A byte order mark overrules any encoding that a server claims, which a page of single bytes would
not survive. player/unpack.js is the other half.
"""

from collections.abc import Iterator
from typing import BinaryIO

import numpy as np

ENCODING = "utf-16-le"
PIECE_BYTES = 1 << 20
FLIP, FLAG_BITS, FLAGS_FROM = 0x4000, 15, 0x1000


def packed(name: str, file: BinaryIO) -> Iterator[bytes]:
    """Elements that hold the rest of the file, in pieces that a page unpacks without freezing."""
    while piece := file.read(PIECE_BYTES):
        yield f'<script type="packed/{name}" data-size="{len(piece)}">'.encode(ENCODING)
        yield _as_text(piece)
        yield "</script>\n".encode(ENCODING)


def _as_text(data: bytes) -> bytes:
    units = np.frombuffer(data + bytes(len(data) % 2), "<u2")
    is_flipped = _is_awkward(units)
    text = np.where(is_flipped, units ^ FLIP, units)
    flags = is_flipped[_is_awkward(text ^ FLIP)]
    rows = np.pad(flags, (0, -len(flags) % FLAG_BITS)).reshape(-1, FLAG_BITS)
    return np.append(text, FLAGS_FROM + rows @ (1 << np.arange(FLAG_BITS))).astype("<u2").tobytes()


def _is_awkward(units: np.ndarray) -> np.ndarray:
    return (units & 0xF800 == 0xD800) | np.isin(units, [0, ord("\r"), ord("<")])
