"""From LLVM's object file to a module that a browser loads.

No linker is needed: the object holds the whole program, and LLVM fills in its addresses as if it
were alone in memory. The host gives it that memory, a stack and an empty table.
"""

import json
from collections.abc import Iterator
from io import BytesIO
from typing import Any

HEADER_SIZE = 8
CUSTOM, DATA, DATA_COUNT = 0, 11, 12
DESCRIPTION = b"lqv"


def _read_number(source: BytesIO) -> int:
    """LEB128, of which none here is negative."""
    number = shift = 0
    while (byte := source.read(1)[0]) & 128:
        number, shift = number | (byte & 127) << shift, shift + 7
    return number | byte << shift


def _number(value: int) -> bytes:
    """Right whether it is read as signed or not."""
    return bytes([value]) if value < 64 else bytes([value & 127 | 128]) + _number(value >> 7)


def _sized(data: bytes) -> bytes:
    return _number(len(data)) + data


def _sections(code: bytes) -> Iterator[tuple[int, bytes]]:
    source = BytesIO(code[HEADER_SIZE:])
    while kind := source.read(1):
        yield kind[0], source.read(_read_number(source))


def _without_zeros(section: bytes) -> tuple[bytes, int]:
    """The data section less what new memory holds anyway, and the end of the data."""
    source, kept, end = BytesIO(section), [], 0
    for _ in range(_read_number(source)):
        opening, start, closing = source.read(2), _read_number(source), source.read(1)
        data = source.read(_read_number(source))
        end = max(end, start + len(data))
        if data := data.rstrip(b"\0"):
            kept.append(opening + _number(start) + closing + _sized(data))
    return _number(len(kept)) + b"".join(kept), end


def module_from(code: bytes, description: dict[str, Any]) -> bytes:
    """The description becomes JSON in a custom section, with `dataSize` added."""
    sections = {kind: body for kind, body in _sections(code) if kind not in (CUSTOM, DATA_COUNT)}
    sections[DATA], size = _without_zeros(sections[DATA])
    sections[CUSTOM] = _sized(DESCRIPTION) + json.dumps(description | {"dataSize": size}).encode()
    return code[:HEADER_SIZE] + b"".join(bytes([k]) + _sized(body) for k, body in sections.items())
