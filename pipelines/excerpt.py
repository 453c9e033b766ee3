"""Cutting a stretch out of a video and moving it in time, with all that goes beside the frames."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice, pairwise

from bitstream.errors import SettingError
from codec.frame import Frame
from pipelines.source import Reading, frame_end, read_on_for_sound
from pipelines.tracks import Tracks

LONG_REST = Fraction(1, 2)
"""A start so long before the next frame begins with the picture that is resting then."""
BROADCAST_TICK = Fraction(1, 90_000)
BROADCAST_START = Fraction(1, 5)
PADDING = Fraction(1, 20)
"""Sound that reaches beyond a recording's pictures by no more is its encoder's padding."""
LONGEST_GAP = 10
"""Seconds. As in FFmpeg, a longer silence of every track of a broadcast is a jump of its clock."""


def seconds(time: Fraction | float) -> Fraction:
    """Exactly the decimal that was written, so that 0.1 is not a little after a tenth."""
    if not 0 <= time < float("inf"):
        raise SettingError(f"a time must be zero or more seconds, not {time}")
    return Fraction(time).limit_denominator(1_000_000)


def length(duration: Fraction | float | None) -> Fraction | None:
    if duration is not None and not seconds(duration):
        raise SettingError("a duration must be more than zero seconds")
    return None if duration is None else seconds(duration)


def starting_at(
    frames: Iterator[Frame], reading: Reading, origin: Fraction, start: Fraction
) -> Iterator[Frame]:
    """From `start` seconds after `origin`, which is the time of the video's first frame."""
    wanted, resting, following = origin + start, None, None
    for tracks in reading.beside:
        tracks.start_at(wanted)
    for frame in frames:
        if frame.time >= wanted:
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
    end, count = frame.time + duration, math.ceil(duration * frame.format.frame_rate)
    reading.frame_count = min(reading.frame_count or count, count)
    for tracks in reading.beside:
        tracks.end_at(end)
    # Times in milliseconds may be rounded down, which must not let one more frame in.
    slack = min(frame.format.time_base, Fraction(1, 1000)) / 2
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


def off_the_broadcast_clock(frames: Iterable[Frame], beside: list[Tracks]) -> Iterator[Frame]:
    """Mends a stored recording that still has its broadcaster's time of day, and its jumps."""
    frames = iter(frames)
    if not (opening := list(islice(frames, 1))):
        return
    if opening[0].time > BROADCAST_START:
        opening += islice(frames, 1)  # Sound that precedes the first frame is stored after it.
    tick = opening[0].format.time_base
    start = min([opening[0].time, *(time for each in beside for time in each.times_at_hand())])
    start = opening[0].time if opening[0].time - start <= PADDING else start
    is_broadcast = tick == BROADCAST_TICK and start > BROADCAST_START
    frames = chain(iter(opening), frames)
    del opening
    if not is_broadcast and start <= LONGEST_GAP:
        yield from frames
        return
    shift, end = -math.floor(start / tick), None
    for tracks in beside:
        tracks.move(shift * tick)
    for frame, _ in pairwise(chain(frames, [None])):  # Reads on, so that the sound is at hand.
        assert frame is not None
        time = (frame.pts + shift) * tick
        if is_broadcast and end is not None and _is_jump(end, time, beside):
            shift += (step := round((end - time) / tick))
            for tracks in beside:
                tracks.move(step * tick, since=(end + time) / 2)
        yield (frame := replace(frame, pts=frame.pts + shift))
        end = frame_end(frame)


def _is_jump(end: Fraction, time: Fraction, beside: list[Tracks]) -> bool:
    margin = LONGEST_GAP // 3
    return time - end > LONGEST_GAP and not any(
        end + margin < heard < time - margin for each in beside for heard in each.times_at_hand()
    )
