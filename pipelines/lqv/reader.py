"""Reading an .lqv stream from start to end, or from a given time."""

from collections.abc import Iterator
from fractions import Fraction
from functools import partial
from itertools import chain
from typing import BinaryIO

import codec
from bitstream.limits import MAX_PIXELS
from codec.decoding import labelled
from codec.frame import Frame
from codec.packet import Packet
from codec.stream import Stream
from pipelines.excerpt import lasting, leeway, length, seconds, starting_at
from pipelines.files import Source, can_seek, open_input, rereadable
from pipelines.lqv.concealment import Concealer, blank_frames
from pipelines.lqv.copying import packets_among
from pipelines.lqv.demuxer import Demuxer, Event, Loss
from pipelines.lqv.index import SyncPoint, read_index
from pipelines.source import Reading, VideoSource, keeping


def read_packets(
    source: Source, *, strict: bool = False, max_pixels: int = MAX_PIXELS
) -> Stream[Packet]:
    """The packets of an .lqv file. After damage they resume at the next key frame."""
    reading = Reading.of(source, max_pixels, strict=strict)

    def packets() -> Iterator[Packet]:
        with open_input(source) as file:
            yield from labelled(packets_among(Demuxer(file, max_pixels=max_pixels), reading))

    return Stream(packets())


def read_lqv(
    source: Source,
    *,
    start: Fraction | float | None = None,
    duration: Fraction | float | None = None,
    audio: bool = False,
    extras: bool = False,
    strict: bool = False,
    threads: int = 0,
    inspect: bool = False,
    exact: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> VideoSource:
    """Decode an .lqv file, from `start` seconds after its first frame and for `duration` seconds.

    Damage is concealed, logged and listed in `.damage`; with `strict` it raises DamageError.
    With `exact`, RGB, 4:2:2, alpha and deep samples are not converted.
    """
    reading = Reading.of(source, max_pixels, audio, extras, strict, keeping(exact))
    begin, span = seconds(start or 0), length(duration)

    def frames(source: Source, reading: Reading) -> Iterator[Frame]:
        with open_input(source) as file:
            decoded = decode_file(file, reading, begin, threads, inspect)
            yield from lasting(decoded, reading, span) if span else decoded

    reopen = partial(frames, same) if (same := rereadable(source)) else None
    return VideoSource(frames(source, reading), reading, reopen=reopen)


def decode_file(
    file: BinaryIO, reading: Reading, start: Fraction, threads: int = 0, inspect: bool = False
) -> Iterator[Frame]:
    origin, events = events_at(file, reading, start)
    frames = decode_events(events, reading, threads, inspect, bounded=True)
    yield from starting_at(frames, reading, origin, start) if start else frames


def events_at(
    file: BinaryIO, reading: Reading, start: Fraction
) -> tuple[Fraction, Iterator[Event]]:
    """The time of the file's first frame, and all from the last key frame by `start` s after it."""
    index, points = None, []
    if can_seek(file) and file.tell() == 0:
        index = read_index(file)
        points = index.points if index else []
        file.seek(0)
    reading.frame_count = index.frame_count if index else None
    events = events_from(file, points[0] if points else None, reading)
    opening = [next(events)]
    while isinstance(first := opening[-1], str):
        opening.append(next(events))
    format = first.header.format
    origin, events = _first_pts(first, points) * format.time_base, chain(opening, events)
    if not start:
        return origin, events
    slack = leeway(start, format, origin)
    for tracks in reading.beside:
        tracks.start_at(origin + start - slack)
    wanted = (origin + start + slack) / format.time_base
    if point := _short_cut(points, wanted, reading):
        events = events_from(file, point, reading)
    return origin, _from_last_key(events, wanted)


def events_from(file: BinaryIO, point: SyncPoint | None, reading: Reading) -> Iterator[Event]:
    """From a sync point, or else from where the file stands."""
    if point:
        file.seek(point.offset)
    audio, extras, max_pixels = reading.audio, reading.extras, reading.max_pixels
    return iter(Demuxer(file, start=point, audio=audio, extras=extras, max_pixels=max_pixels))


def decode_events(
    events: Iterator[Event], reading: Reading, threads: int, inspect: bool, bounded: bool = False
) -> Iterator[Frame]:
    decode = partial(codec.decode, threads=threads, inspect=inspect)
    decoder = decode if reading.needs_pictures else blank_frames
    frames = iter(Concealer(events, decoder, reading.report_damage, bounded))
    for frame in frames:
        if frame.format.within(reading.keeps) is frame.format:
            yield frame
        else:  # Only now is FFmpeg needed, which takes a while to load.
            from pipelines.media.pictures.fitting import narrowed

            yield from narrowed(chain([frame], frames), reading)


def _short_cut(points: list[SyncPoint], wanted: Fraction, reading: Reading) -> SyncPoint | None:
    """Sound that is playing at a key frame began in the group before, and a cue in any."""
    if reading.extras and reading.extras.subtitles.tracks:
        return None
    earlier = [point for point in points[1:] if point.pts <= wanted]
    back = 2 if reading.audio and reading.audio.tracks else 1
    return earlier[-back] if len(earlier) >= back else None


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
