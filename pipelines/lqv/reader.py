"""Reading an .lqv stream from start to end, or from a given time."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import BinaryIO

import codec
from bitstream.errors import SettingError
from bitstream.limits import MAX_PIXELS
from codec.frame import Frame
from codec.packet import Packet
from codec.stream import Stream
from pipelines.audio import Audio
from pipelines.files import Place, can_seek, name_of, open_input
from pipelines.lqv.concealment import Concealer
from pipelines.lqv.demuxer import Demuxer, Event, Loss
from pipelines.lqv.index import SyncPoint, read_index
from pipelines.source import Reading, VideoSource


def read_packets(
    source: Place, *, strict: bool = False, max_pixels: int = MAX_PIXELS
) -> Stream[Packet]:
    """The packets of an .lqv file. After damage they resume at the next key frame."""
    reading = Reading(name_of(source), max_pixels, strict=strict)

    def packets() -> Iterator[Packet]:
        with open_input(source) as file:
            for event in Demuxer(file, max_pixels=max_pixels):
                if isinstance(event, Packet):
                    yield event
                else:
                    reading.report_damage(event.message if isinstance(event, Loss) else event)

    return Stream(packets())


def read_lqv(
    source: Place,
    *,
    start: Fraction | float | None = None,
    audio: bool = False,
    strict: bool = False,
    threads: int = 0,
    inspect: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> VideoSource:
    """Decode an .lqv file, from `start` seconds after its first frame.

    Damage is concealed, logged and listed in `.damage`; with `strict` it raises DamageError.
    """
    reading = Reading(name_of(source), max_pixels, Audio() if audio else None, strict)

    def frames() -> Iterator[Frame]:
        with open_input(source) as file:
            yield from decode_file(file, reading, seconds(start or 0), threads, inspect)

    return VideoSource(frames(), reading)


def seconds(time: Fraction | float) -> Fraction:
    """Exactly the decimal that was written, so that 0.1 is not a little after a tenth."""
    if not 0 <= time < float("inf"):
        raise SettingError(f"a time must be zero or more seconds, not {time}")
    return Fraction(time).limit_denominator(1_000_000)


def decode_file(
    file: BinaryIO, reading: Reading, start: Fraction, threads: int = 0, inspect: bool = False
) -> Iterator[Frame]:
    index, points = None, []
    if can_seek(file) and file.tell() == 0:
        index = read_index(file)
        points = index.points if index else []
        file.seek(0)
    events: Iterator[Event]
    events = events_from(file, points[0] if points else None, reading)
    if not start:
        reading.frame_count = index.frame_count if index else None
        yield from decode_events(events, reading, threads, inspect)
        return
    opening = next(event for event in events if not isinstance(event, str))
    time_base = opening.header.format.time_base
    wanted = start / time_base + _first_pts(opening, points)
    if reading.audio:
        reading.audio.start = wanted * time_base
    events = chain([opening], events)
    if earlier := [point for point in points[1:] if point.pts <= wanted]:
        events = events_from(file, earlier[-1], reading)
    frames = decode_events(_from_last_key(events, wanted), reading, threads, inspect)
    frames = (frame for frame in frames if frame.pts >= wanted)
    if (first := next(frames, None)) is None:
        raise SettingError(f"{reading.name} ends before {float(start):g} s")
    yield first
    yield from frames


def events_from(file: BinaryIO, point: SyncPoint | None, reading: Reading) -> Iterator[Event]:
    """From a sync point, or else from where the file stands."""
    if point:
        file.seek(point.offset)
    return iter(Demuxer(file, start=point, audio=reading.audio, max_pixels=reading.max_pixels))


def decode_events(
    events: Iterator[Event], reading: Reading, threads: int, inspect: bool
) -> Iterator[Frame]:
    decode = partial(codec.decode, threads=threads, inspect=inspect)
    return iter(Concealer(events, decode, reading.report_damage))


def _first_pts(opening: Packet | Loss, points: list[SyncPoint]) -> int:
    if points:
        return points[0].pts
    return opening.pts if isinstance(opening, Packet) else min(opening.times, default=0)


def _from_last_key(events: Iterator[Event], wanted: Fraction) -> Iterator[Event]:
    """Drop the groups that end before `wanted`, undecoded. This serves where there is no index."""
    group: list[Event] = []
    for event in events:
        if isinstance(event, Packet) and event.key and event.pts <= wanted:
            group.clear()
        group.append(event)
        if isinstance(event, Packet) and event.pts >= wanted:
            break
    return chain(group, events)
