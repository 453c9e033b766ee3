"""The clock of a TV recording, and taking a stored one off it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice, pairwise

from codec.frame import Frame
from pipelines.source import frame_end
from pipelines.tracks import Tracks

BROADCAST_TICK = Fraction(1, 90_000)
BROADCAST_START = Fraction(1, 5)
PADDING = Fraction(1, 20)
"""Sound that reaches beyond a recording's pictures by no more is its encoder's padding."""
LONGEST_GAP = 10
"""Seconds. As in FFmpeg, a longer silence of every track of a broadcast is a jump of its clock."""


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
