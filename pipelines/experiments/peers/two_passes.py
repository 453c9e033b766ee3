"""Handing a first pass's statistics to the second, for which only PyAV 19 has attributes."""

import ctypes
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import av

from bitstream.errors import LqvError

_WORD = ctypes.sizeof(ctypes.c_void_p)


class _Context(ctypes.Structure):
    """The start of AVCodecContext in libavcodec 62, whose layout holds for that whole version."""

    _fields_ = (
        ("before", ctypes.c_byte * 112),
        ("width", ctypes.c_int),
        ("between", ctypes.c_byte * 380),
        ("stats_out", ctypes.c_char_p),
        ("stats_in", ctypes.c_char_p),
    )


def has_two_passes() -> bool:
    if hasattr(av.CodecContext, "stats_out"):
        return True
    library = av.library_versions["libavcodec"][0]
    return av.__version__.startswith("18.") and (library, _WORD) == (62, 8)


def statistics_of(encoder: Any) -> str:
    if hasattr(encoder, "stats_out"):
        return encoder.stats_out
    return _context_of(encoder).stats_out.decode()


@contextmanager
def given_statistics(encoder: Any, statistics: str) -> Iterator[None]:
    """For as long as it takes to open the encoder, which copies them."""
    if hasattr(encoder, "stats_in"):
        encoder.stats_in = statistics
        yield
        return
    context = _context_of(encoder)
    context.stats_in = statistics.encode()
    try:
        yield
    finally:
        context.stats_in = None


def _context_of(encoder: av.VideoCodecContext) -> _Context:
    """PyAV 18's object holds the pointer after Python's header and Cython's table of methods."""
    if has_two_passes():
        pointer = ctypes.c_size_t.from_address(id(encoder) + object.__basicsize__ + _WORD)
        if (context := _Context.from_address(pointer.value)).width == encoder.width:
            return context
    raise LqvError("this PyAV cannot encode in two passes; PyAV 19 can")
