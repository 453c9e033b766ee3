"""Decoding through damage: the last good picture stands in for each frame that is lost."""

import heapq
import math
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from bitstream.errors import DamageError
from bitstream.limits import CONCEALED_BYTES, CONCEALED_PER_BYTE
from codec.frame import Frame, VideoFormat
from codec.packet import Packet
from pipelines.lqv.demuxer import Event, Loss
from pipelines.lqv.extent import decoded_size

Decoder = Callable[[Iterable[Packet]], Iterable[Frame]]


class Concealer:
    """Feeds a decoder one unbroken run of packets at a time, and fills the gaps in its frames.

    `report` is told of each damage before any stand-in is given, and may raise to stop there.
    If it is `bounded`, stand-ins that would outweigh the stream by far are left out.
    """

    def __init__(
        self,
        events: Iterable[Event],
        decode: Decoder,
        report: Callable[[str], None],
        bounded: bool = False,
    ) -> None:
        self._events, self._decode, self._report = iter(events), decode, report
        self._replay: deque[Packet] = deque()
        self._awaited: dict[int, Packet] = {}
        self._missing: list[int] = []
        self._messages: list[tuple[float, str]] = []
        """Each is due once the frames pass its time, since the decoder reads ahead of them."""
        self._latest = -math.inf
        self._shown: Frame | None = None
        self._format: VideoFormat | None = None
        self._skipping = self._ended = False
        self._allowance = CONCEALED_BYTES if bounded else math.inf
        self._left_out = 0

    def __iter__(self) -> Iterator[Frame]:
        while self._replay or not self._ended:
            for frame in self._decode_run():
                yield from self._fill(frame.pts)
                self._announce(frame.pts)
                self._shown = frame
                yield frame
        yield from self._fill(math.inf)
        if self._shown is None and self._messages:
            raise DamageError(self._messages[0][1])
        self._announce(math.inf)
        if self._left_out:
            self._report(
                f"{self._left_out} lost frames are left out: concealment writes at most "
                f"{CONCEALED_BYTES >> 20} MiB, and {CONCEALED_PER_BYTE} bytes for each byte read"
            )

    def _decode_run(self) -> Iterator[Frame]:
        try:
            for frame in self._decode(self._run()):
                if self._shown and frame.pts <= self._shown.pts:
                    raise DamageError("it comes out of order")
                packet = self._awaited.pop(frame.pts, None)
                duration = packet.duration if packet else None
                yield replace(frame, duration=duration) if duration else frame
        except DamageError as error:
            if not self._awaited:
                raise
            self._give_up_group(error)

    def _run(self) -> Iterator[Packet]:
        while event := self._replay.popleft() if self._replay else self._read():
            if isinstance(event, str):
                self._messages.append((self._latest, event))
                continue
            self._format = self._format or event.header.format
            if isinstance(event, Loss):
                self._messages.append((self._latest, event.message))
                self._lose(event.times)
                return
            if self._skipping and not event.key:
                self._lose([event.pts])
                continue
            self._skipping, self._latest = False, max(self._latest, event.pts)
            self._awaited[event.pts] = event
            yield event
        self._ended = True

    def _read(self) -> Event | None:
        if isinstance(event := next(self._events, None), Packet | Loss):
            size = event.size if isinstance(event, Loss) else len(event.data)
            self._allowance += size * CONCEALED_PER_BYTE
        return event

    def _give_up_group(self, error: DamageError) -> None:
        """The decoder may have read ahead, past the next key frame: those packets go in again."""
        failed, *later = self._awaited.values()
        self._awaited.clear()
        self._replay.extendleft(reversed(later))
        self._lose([failed.pts])
        self._skipping = True
        seconds = float(failed.time)
        message = f"the frame at {seconds:.3f} s cannot be decoded: {error}"
        self._messages.insert(0, (failed.pts, message))

    def _lose(self, times: list[int]) -> None:
        for pts in times:
            heapq.heappush(self._missing, pts)

    def _announce(self, before: float) -> None:
        while self._messages and self._messages[0][0] < before:
            self._report(self._messages.pop(0)[1])

    def _fill(self, before: float) -> Iterator[Frame]:
        while self._missing and self._missing[0] < before:
            self._announce(math.inf)
            pts = heapq.heappop(self._missing)
            if self._shown is None:
                assert self._format is not None
                self._shown = _grey(self._format, pts)
            elif pts <= self._shown.pts:
                continue
            elif self._cost(self._shown) > self._allowance:
                self._left_out += 1
                continue
            else:
                self._shown = replace(self._shown, pts=pts, blocks=None, duration=None)
            self._allowance -= self._cost(self._shown)
            yield self._shown

    def _cost(self, stand_in: Frame) -> int:
        """An output brings every frame to the size of the first."""
        return max(map(decoded_size, (stand_in.format, self._format or stand_in.format)))


def blank_frames(packets: Iterable[Packet]) -> Iterator[Frame]:
    """A decoder for those who need only the frames' times."""
    for group in groups_of(packets):
        grey = _grey(group[0].header.format, 0)
        yield from (replace(grey, pts=pts) for pts in sorted(packet.pts for packet in group))


def groups_of(packets: Iterable[Packet]) -> Iterator[list[Packet]]:
    """Each key frame with the packets up to the next."""
    group: list[Packet] = []
    for packet in packets:
        if packet.key and group:
            yield group
            group = []
        group.append(packet)
    if group:
        yield group


def _grey(format: VideoFormat, pts: int) -> Frame:
    middle = 1 << (format.bit_depth - 1)
    planes = tuple(np.full(shape, middle, format.dtype) for shape in format.plane_shapes)
    return Frame(planes, format, pts)
