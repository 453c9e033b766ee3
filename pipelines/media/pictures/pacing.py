"""Giving a video another frame rate."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import chain

from bitstream.errors import SettingError
from codec.frame import Frame
from pipelines.notices import notices
from pipelines.source import Reading, frame_end


def retimed(frames: Iterable[Frame], rate: Fraction, reading: Reading) -> Iterator[Frame]:
    """Every frame, one after another at `rate`, so that the video runs faster or slower."""
    extras = reading.extras
    for number, frame in enumerate(frames):
        if reading.audio and reading.audio.tracks:
            raise SettingError(
                "--fps would put the audio out of step; add --no-audio, "
                "or drop frames with --max-fps"
            )
        if extras and (extras.subtitles.tracks or extras.chapters):
            notices.warning("%s: dropping subtitles and chapters, which --fps upsets", reading.name)
            extras.subtitles.remove_tracks()
            extras.chapters.clear()
        yield _in_slot(frame, number, rate)


def thinned(frames: Iterator[Frame], rate: Fraction, reading: Reading) -> Iterator[Frame]:
    """At each beat of `rate`, the picture that is on screen then, if it is a new one."""
    if (frame := next(frames, None)) is None:
        return
    own_rate = frame.format.frame_rate
    if own_rate <= rate:
        yield from chain([frame], frames)
        return
    reading.frame_count = reading.frame_count and math.ceil(reading.frame_count * rate / own_rate)
    end, slot, kept = frame_end(frame), round(frame.time * rate), None
    for following in frames:
        # The frame nearest to a beat counts as on screen at it.
        if (later := math.ceil((following.time - 1 / own_rate / 2) * rate)) > slot:
            if kept:
                yield kept
            slot, kept = later, _in_slot(frame, slot, rate)
        frame, end = following, frame_end(following)
    if kept is None or end - slot / rate > 1 / own_rate / 2:
        if kept:
            yield kept
        kept = _in_slot(frame, slot, rate)
    stays = end - kept.time
    is_usual = stays <= 0 or abs(stays - 1 / rate) < 1 / own_rate / 2
    yield kept if is_usual else replace(kept, duration=stays)


def _in_slot(frame: Frame, slot: int, rate: Fraction) -> Frame:
    return Frame(frame.planes, replace(frame.format, frame_rate=rate, time_base=1 / rate), slot)
