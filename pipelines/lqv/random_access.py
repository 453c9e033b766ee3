"""Frames by number at the least decoding, for any thread and on either side of a fork."""

import os
import threading
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from weakref import WeakSet

from bitstream.errors import SettingError
from codec.frame import Frame
from pipelines.lqv.index import SyncPoint
from pipelines.source import Frames

KEPT_BYTES = 256 << 20
"""For all files together, since a data set may hold thousands open."""
_FRAME_OVERHEAD = 1024
_MOST_DECODERS = 8


class _RecentFrames:
    """The frames that were last decoded or asked for, by file and number."""

    def __init__(self) -> None:
        self._frames: OrderedDict[tuple[object, int], Frame] = OrderedDict()
        self._size = 0
        self._lock = threading.Lock()

    def get(self, file: object, number: int) -> Frame | None:
        with self._lock:
            if (frame := self._frames.get((file, number))) is not None:
                self._frames.move_to_end((file, number))
            return frame

    def put(self, file: object, number: int, frame: Frame) -> None:
        with self._lock:
            if self._frames.setdefault((file, number), frame) is frame:
                self._size += _size_of(frame)
            self._frames.move_to_end((file, number))
            while self._size > KEPT_BYTES and self._frames:
                self._size -= _size_of(self._frames.popitem(last=False)[1])

    def forget(self, file: object) -> None:
        with self._lock:
            for key in [key for key in self._frames if key[0] is file]:
                self._size -= _size_of(self._frames.pop(key))


def _size_of(frame: Frame) -> int:
    arrays = (*frame.planes, frame.blocks)
    return _FRAME_OVERHEAD + sum(array.nbytes for array in arrays if array is not None)


@dataclass(eq=False)
class _Decoder:
    frames: Frames
    number: int
    """Of the frame that it gave last."""
    frame: Frame | None = None
    thread: int = 0


class RandomAccess:
    """Each thread leaves a decoder standing where it last read, for anyone to carry on from."""

    def __init__(
        self, name: str, points: Sequence[SyncPoint], decode_from: Callable[[SyncPoint], Frames]
    ) -> None:
        self._name, self._points, self._decode_from = name, points, decode_from
        self._key = object()
        self._lock = threading.Lock()
        self._decoders: list[_Decoder] = []
        self._is_closed = False
        _open.add(self)

    def frames(self, numbers: Sequence[int], keep: bool = True) -> list[Frame | None]:
        """None for a frame that is lost. The frames are shared: nobody may write to them."""
        with self._lock:
            self.check_open()
            # Looked up first, since decoding the others could push these out.
            found = {number: _recent.get(self._key, number) for number in sorted(numbers)}
            for number, frame in found.items():
                found[number] = frame or self._decode(number, keep)
        return [found[number] for number in numbers]

    def check_open(self) -> None:
        if self._is_closed:
            raise SettingError(f"{self._name} is closed: read its frames inside the with block")

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            while self._decoders:
                self._decoders.pop().frames.close()
            _recent.forget(self._key)

    def _decode(self, number: int, keep: bool) -> Frame | None:
        decoder = self._take_decoder(number)
        try:
            while decoder.number < number:
                decoder.frame = next(decoder.frames, decoder.frame)
                decoder.number += 1
                if keep and decoder.frame:
                    _recent.put(self._key, decoder.number, decoder.frame)
        except BaseException:
            decoder.frames.close()
            raise
        decoder.thread = threading.get_ident()
        self._decoders.append(decoder)
        return decoder.frame

    def _take_decoder(self, number: int) -> _Decoder:
        """The one with the least way to go, or else a new one at the key frame before."""
        point = self._points[bisect_right(self._points, number, key=attrgetter("number")) - 1]
        if near := [each for each in self._decoders if point.number - 1 <= each.number <= number]:
            self._decoders.remove(nearest := max(near, key=attrgetter("number")))
            return nearest
        own = [each for each in self._decoders if each.thread == threading.get_ident()]
        for spent in own or self._decoders[: 1 - _MOST_DECODERS]:
            self._decoders.remove(spent)
            spent.frames.close()
        return _Decoder(self._decode_from(point), point.number - 1)


_recent = _RecentFrames()
_open: WeakSet[RandomAccess] = WeakSet()
_inherited: list[_Decoder] = []


def _start_afresh() -> None:
    """A child has none of the parent's threads: neither a decoder's, nor one that held a lock."""
    global _recent
    _recent = _RecentFrames()
    for access in _open:
        _inherited.extend(access._decoders)  # Even freeing them would wait for their threads.
        access._lock, access._decoders = threading.Lock(), []


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_start_afresh)
