"""Cutting a stretch out of a video and moving it in time, with all that goes beside the frames."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain
from numbers import Rational

from bitstream.errors import SettingError
from codec.frame import Frame, VideoFormat
from pipelines.source import Reading, frame_end, read_on_for_sound
from pipelines.tracks import Tracks

LONG_REST = Fraction(1, 2)
"""A start so long before the next frame begins with the picture that is resting then."""
FLOAT32_ERROR = Fraction(1, 1 << 22)
"""Relative, after a step or two of arithmetic."""
MILLISECOND = Fraction(1, 1000)


def seconds(time: Fraction | float) -> Fraction:
    """Exactly the decimal that was written, so that 0.1 is not a little after a tenth."""
    if not 0 <= time < float("inf"):
        raise SettingError(f"a time must be zero or more seconds, not {time}")
    return Fraction(time if isinstance(time, Rational) else float(time)).limit_denominator(10**6)


def leeway(time: Fraction, format: VideoFormat, origin: Fraction | int = 0) -> Fraction:
    """How far a frame may lie from `time` seconds after `origin`, and still be the one meant.

    The time may have been a float32 or whole milliseconds, and the file may have rounded its own.
    """
    period, error = 1 / format.frame_rate, time * FLOAT32_ERROR
    if period % MILLISECOND and abs(time - round(time, 3)) <= error:
        error += MILLISECOND / 2
    if period % format.time_base:
        error += format.time_base if origin else format.time_base / 2
    return min(error, period / 4)


def length(duration: Fraction | float | None) -> Fraction | None:
    if duration is not None and not seconds(duration):
        raise SettingError("a duration must be more than zero seconds")
    return None if duration is None else seconds(duration)


def starting_at(
    frames: Iterator[Frame], reading: Reading, origin: Fraction, start: Fraction
) -> Iterator[Frame]:
    """From `start` seconds after `origin`, which is the time of the video's first frame."""
    wanted, resting, following = origin + start, None, None
    earliest = None
    for frame in frames:
        if earliest is None:
            earliest = wanted - leeway(start, frame.format, origin)
            for tracks in reading.beside:
                tracks.start_at(earliest)
        if frame.time >= earliest:
            following = frame
            break
        resting = frame
    opening = [following] if following else []
    if resting and _rests_at(wanted, resting, following):
        held = replace(resting, pts=math.floor(wanted / resting.format.time_base))
        duration = None if following else frame_end(resting) - held.time
        opening.insert(0, replace(held, duration=duration))
    if not opening:
        raise SettingError(f"{reading.name} ends before {float(start):g} s")
    if reading.frame_count:
        skipped = round(start * opening[0].format.frame_rate)
        reading.frame_count = max(1, reading.frame_count - skipped)
    for tracks in reading.beside:
        tracks.start_at(opening[0].time)
    return chain(opening, frames)


def _rests_at(time: Fraction, frame: Frame, following: Frame | None) -> bool:
    if following is None:
        return time < frame_end(frame)
    return following.time - time > max(LONG_REST, 1 / frame.format.frame_rate)


def lasting(frames: Iterator[Frame], reading: Reading, duration: Fraction) -> Iterator[Frame]:
    """The first `duration` seconds. The last frame and the sound are cut at their very end."""
    if (frame := next(frames, None)) is None:
        return
    # The first frame's time may have been rounded before it was moved to zero.
    slack = leeway(duration, frame.format, origin=1)
    end, count = frame.time + duration, math.ceil((duration - slack) * frame.format.frame_rate)
    reading.frame_count = min(reading.frame_count or count, count)
    for tracks in reading.beside:
        tracks.end_at(end)
    while (following := next(frames, None)) and following.time < end - slack:
        yield frame
        frame = following
    stays = (end if following else min(end, frame_end(frame))) - frame.time
    is_usual = abs(stays - 1 / frame.format.frame_rate) <= slack
    yield replace(frame, duration=None if is_usual else stays)
    read_on_for_sound(frames, reading.audio)


def moved_to_zero(frames: Iterable[Frame], beside: list[Tracks]) -> Iterator[Frame]:
    origin = None
    for frame in frames:
        if origin is None:
            origin = frame.pts
            for tracks in beside:
                tracks.start_at(frame.time)
                tracks.move(-frame.time)
        yield replace(frame, pts=frame.pts - origin)
