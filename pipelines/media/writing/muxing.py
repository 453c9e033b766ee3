"""Handing packets to a muxer, and holding them back until its header can be written."""

import math
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from itertools import chain
from pathlib import Path
from typing import TypeVar

import av
from av.container import OutputContainer
from av.stream import Stream

from bitstream.errors import FormatError, LqvError
from pipelines.media.pyav import ratio

Item = TypeVar("Item")
HELD_IN_MEMORY = 32 << 20
LATEST_TICK = 1 << 61
LONGEST_MP4_STEP = (1 << 31) - 2
"""In ticks. FFmpeg would drop a longer pause, and go on."""


class Lane:
    """One stream of sound or subtitles in an output, whose packets must never step back."""

    def __init__(self, file: OutputContainer, stream: Stream) -> None:
        self._file, self._stream = file, stream
        # Matroska's milliseconds are coarser than some packets; MP4 refuses equal times.
        self._is_mp4 = file.format.name in ("mp4", "mov")
        self._earliest = -math.inf

    def write(self, packets: Iterable[av.Packet]) -> None:
        for packet in packets:
            rescale(packet, self._stream)
            packet.pts = packet.dts = pts = int(max(packet.pts or 0, self._earliest))
            if self._is_mp4 and LONGEST_MP4_STEP <= pts - self._earliest < math.inf:
                seconds = (pts - int(self._earliest)) * Fraction(packet.time_base or 1)
                raise pause_too_long(f"{self._stream.type} track", seconds)
            self._earliest = pts + self._is_mp4
            self._file.mux(packet)


def pause_too_long(track: str, seconds: Fraction) -> LqvError:
    return LqvError(
        f"the {track} pauses for {float(seconds) / 3600:.1f} hours, "
        "which .mp4 and .mov cannot hold; .mkv can"
    )


def rescale(packet: av.Packet, stream: Stream) -> None:
    """To the stream, and to the time base that the muxer has chosen for it."""
    own, tick = ratio(packet.time_base), ratio(stream.time_base)
    assert own and tick
    times = [
        round((ticks or 0) * own / tick) for ticks in (packet.pts, packet.dts, packet.duration)
    ]
    if max(map(abs, times)) > LATEST_TICK:
        raise FormatError("a time in the file is out of all range")
    packet.pts, packet.dts, packet.duration = times
    packet.stream, packet.time_base = stream, Fraction(tick)


@contextmanager
def held_back(
    items: Iterator[Item], is_enough: Callable[[], bool], beside: Path
) -> Iterator[Iterator[Item]]:
    """The same items, of which all until `is_enough` are made on entering.

    Those wait in memory or, if they are many, in a temporary file.
    """
    folder = None if beside.exists() and not beside.is_file() else str(beside.parent)
    with tempfile.SpooledTemporaryFile(HELD_IN_MEMORY, dir=folder) as spool:
        count = 0
        while not is_enough() and (item := next(items, None)) is not None:
            pickle.dump(item, spool)
            count += 1
        spool.seek(0)
        yield chain((pickle.load(spool) for _ in range(count)), items)
