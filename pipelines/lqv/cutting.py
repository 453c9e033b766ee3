"""Copying a stretch of an .lqv file."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile
from operator import attrgetter
from typing import BinaryIO, NamedTuple

from bitstream.errors import DamageError, SettingError
from bitstream.limits import MAX_PIXELS
from codec.packet import Packet
from pipelines.excerpt import leeway, length, seconds
from pipelines.files import Place, Source, path_of
from pipelines.lqv.concealment import groups_of
from pipelines.lqv.copying import Copied, packets_among, rewindable
from pipelines.lqv.demuxer import Event
from pipelines.lqv.reader import events_at
from pipelines.lqv.splice import Splice
from pipelines.lqv.timing import FrameGrid
from pipelines.lqv.writer import write_lqv
from pipelines.outputs import check_output
from pipelines.source import AUDIO_LAG_FRAMES, Reading
from pipelines.tracks import Time


class _Stretch(NamedTuple):
    """In seconds on the source's clock."""

    origin: Fraction
    start: Fraction
    end: Fraction
    last: Packet
    """The last to be shown."""
    is_tail: bool
    """Whether the file ends with it."""


def cut(
    source: Source,
    target: Place,
    *,
    start: Fraction | float | None = None,
    duration: Fraction | float | None = None,
    audio: bool = True,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> Copied:
    """Copy the frames from `start` for `duration` seconds, and those that they need.

    The copy begins at the last key frame by `start`, and ends where no frame refers to a later one.
    """
    begin, span = seconds(start or 0), length(duration)
    if path := path_of(target):
        check_output(path, overwrite, filter(None, [path_of(source)]))
    reading = Reading.of(source, max_pixels, audio, extras=True)
    with rewindable(source) as file, reading.naming_errors():
        stretch = _find(file, reading.afresh(), begin, span)
        file.seek(0)
        _, events = events_at(file, reading, stretch.start - stretch.origin)
        shift = -stretch.start if begin else Fraction(0)
        for tracks in reading.beside:
            if stretch.start > stretch.origin:
                tracks.start_at(stretch.start)
            if not stretch.is_tail:
                tracks.end_at(stretch.end)
            tracks.move(shift)
        count = 0

        def packets() -> Iterator[Packet]:
            nonlocal count
            splice = Splice(stretch.last.header.format.time_base, shift)
            for packet in _within(events, stretch, reading):
                count += 1
                yield splice.packet(packet)

        size = write_lqv(
            packets(), target, audio=reading.audio, extras=reading.extras, overwrite=overwrite
        )
    begun, lasted = stretch.start - stretch.origin, stretch.end - stretch.start
    return Copied(begun, lasted, count, size, reading.damage)


def _find(file: BinaryIO, reading: Reading, begin: Fraction, span: Fraction | None) -> _Stretch:
    origin, events = events_at(file, reading, begin)
    first: Packet | None = None
    until: Time = math.inf
    for group in groups_of(event for event in events if isinstance(event, Packet)):
        format = group[0].header.format
        if first is None:
            first = last = group[0]
            if span:
                until = origin + begin + span - leeway(begin + span, format, origin)
                until = max(until, first.time + format.time_base / 2)
        kept, left = _split(group, until)
        last = max([last, *kept], key=attrgetter("time"))
        if left:
            end = min(packet.time for packet in left)
            is_usual = abs(end - last.time - 1 / format.frame_rate) < format.time_base
            last = replace(last, duration=None if is_usual else end - last.time)
            return _Stretch(origin, first.time, end, last, is_tail=False)
    if first is None:
        raise DamageError("there is no whole frame to copy")
    end = FrameGrid(last.header.format).end(last.pts, last.duration)
    if origin + begin >= end:
        raise SettingError(f"{reading.name} ends before {float(begin):g} s")
    return _Stretch(origin, first.time, end, last, is_tail=True)


def _split(group: list[Packet], until: Time) -> tuple[list[Packet], list[Packet]]:
    """At the first place in coding order after which every frame is later, and not wanted."""
    place, latest = 0, -math.inf
    for number, packet in enumerate(group):
        if packet.time < until or packet.pts < latest:
            latest = max(latest, *(each.pts for each in group[place : number + 1]))
            place = number + 1
    return group[:place], group[place:]


def _within(events: Iterator[Event], stretch: _Stretch, reading: Reading) -> Iterable[Packet]:
    wanted = takewhile(lambda e: not isinstance(e, Packet) or e.pts <= stretch.last.pts, events)
    for packet in packets_among(wanted, reading):
        yield stretch.last if packet.pts == stretch.last.pts else packet
    for _ in range(AUDIO_LAG_FRAMES):  # Sound is stored after the frames that it goes with.
        next(events, None)
