"""Timestamps as whole frame steps from one another, and the times of frames that were lost."""

from fractions import Fraction

from bitstream.fields import FieldReader, signed
from codec.frame import VideoFormat

# A frame's tag holds its step from the frame before, which covers a pyramid of 32 frames.
LEAST_STEP, MOST_STEP = -24, 39
CORRECTED = 0x40
REORDERED_FRAMES = 8
"""At most so many frames are sent ahead of an earlier one."""


class FrameGrid:
    """The times at which frames fall at the nominal rate, rounded to ticks of the time base."""

    def __init__(self, format: VideoFormat) -> None:
        self._ticks, self._frames = (1 / (format.frame_rate * format.time_base)).as_integer_ratio()
        self._tick = format.time_base

    def slot(self, pts: int) -> int:
        return (2 * pts * self._frames + self._ticks) // (2 * self._ticks)

    def step(self, pts: int, frames: int) -> int:
        """The timestamp `frames` after `pts`."""
        slot = self.slot(pts)
        return pts + self._time(slot + frames) - self._time(slot)

    def end(self, last: int, duration: Fraction | None) -> Fraction:
        """In seconds, of a video whose last frame has this pts and its own duration, or none."""
        if duration:
            return last * self._tick + duration
        return max(self.step(last, 1), last + 1) * self._tick

    def pack(self, pts: int, previous: int) -> tuple[int, bytes]:
        """A frame's tag, and what goes in front of its data."""
        step = min(max(self.slot(pts) - self.slot(previous), LEAST_STEP), MOST_STEP)
        if correction := pts - self.step(previous, step):
            return CORRECTED | step - LEAST_STEP, signed(correction)
        return step - LEAST_STEP, b""

    def parse(self, tag: int, body: FieldReader, previous: int) -> int:
        correction = body.signed() if tag & CORRECTED else 0
        return self.step(previous, (tag & ~CORRECTED) + LEAST_STEP) + correction

    def lost_times(self, first: int, found: set[int], lost: int, end: int | None) -> list[int]:
        """Times for `lost` frames from `first` on and before `end`, beside those `found`."""
        total = len(found) + lost
        slots = {self.slot(pts - first) for pts in found}
        fits = len(slots) == len(found) and all(slot < total for slot in slots)
        last = max(found, default=first - 1)
        if fits and (end is None or self.slot(end - first) == total):
            times = {self.step(first, slot) for slot in range(total) if slot not in slots}
        elif end is None:
            times = {self.step(last, count + 1) for count in range(lost)}
        else:
            times = {last + (end - last) * (count + 1) // (lost + 1) for count in range(lost)}
        return sorted(pts for pts in times - found if pts >= first and (end is None or pts < end))

    def holes(self, first: int, found: set[int]) -> list[int]:
        """The times that a reordering coder had skipped and not yet sent when a stream was cut."""
        span = self.slot(max(found, default=first) - first) + 1
        if not 0 < span - len(found) <= MOST_STEP:
            return []
        times = self.lost_times(first, found, span - len(found), None)
        sent_early = sum(pts > times[0] for pts in found) if times else 0
        return times if 0 < sent_early <= REORDERED_FRAMES else []

    def _time(self, slot: int) -> int:
        return (2 * slot * self._ticks + self._frames) // (2 * self._frames)
