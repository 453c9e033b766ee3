"""Copying .lqv files into one, each after the last."""

import math
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, ExitStack, nullcontext
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import BinaryIO

from bitstream.errors import DamageError, FormatError, SettingError
from bitstream.limits import MAX_PIXELS
from codec.packet import Packet
from codec.video_format import VideoFormat
from pipelines.extras import Chapter, Extras
from pipelines.files import Place, Source, path_of
from pipelines.lqv.copying import Copied, packets_among, rewindable
from pipelines.lqv.demuxer import Demuxer
from pipelines.lqv.seam import Seam, misfit
from pipelines.lqv.splice import Splice
from pipelines.lqv.timing import FrameGrid
from pipelines.lqv.writer import write_lqv
from pipelines.notices import notices
from pipelines.outputs import check_output
from pipelines.source import Reading
from pipelines.tracks import Audio, Track

FINEST_TICK = Fraction(1, (1 << 31) - 1)


@dataclass
class _Part:
    """One input, as a first reading finds it. Its times are seconds on its own clock."""

    open: Callable[[], AbstractContextManager[BinaryIO]]
    reading: Reading
    format: VideoFormat
    start: Fraction
    end: Fraction
    frames: int
    sound: list[Track]
    extras: Extras
    shift: Fraction = Fraction(0)


def join(
    sources: Iterable[Source],
    target: Place,
    *,
    audio: bool = True,
    overwrite: bool = False,
    max_pixels: int = MAX_PIXELS,
) -> Copied:
    """Copy files whose pictures and sound are of one kind. The tags are the first one's."""
    if isinstance(sources, str | bytes | os.PathLike) or not (sources := list(sources)):
        raise SettingError("give a list of the files to join")
    if path := path_of(target):
        check_output(path, overwrite, filter(None, map(path_of, sources)))
    with ExitStack() as stack:
        parts = [_survey(source, audio, max_pixels, stack) for source in sources]
        cues = max((part.extras.subtitles.tracks for part in parts), key=len)
        for part in parts:
            if reason := _misfit(parts[0], part, cues):
                first, name = parts[0].reading.name, part.reading.name
                raise FormatError(f"cannot join {name} to {first}: it {reason}")
        tick, end = _common_tick(parts), parts[0].start
        for part in parts:
            part.shift = end - part.start
            end = round((part.end + part.shift) / tick) * tick
        sound, extras = Audio(), _extras_of(parts, cues)
        packets = _packets(parts, tick, sound, extras, cues)
        size = write_lqv(packets, target, audio=sound, extras=extras, overwrite=overwrite)
    damage = [f"{part.reading.name}: {each}" for part in parts for each in part.reading.damage]
    frames = sum(part.frames for part in parts)
    return Copied(Fraction(0), end - parts[0].start, frames, size, damage)


def _survey(source: Source, wants_sound: bool, max_pixels: int, stack: ExitStack) -> _Part:
    is_file = (path := path_of(source)) and path.is_file()
    held = None if is_file else stack.enter_context(rewindable(source))

    def opener() -> AbstractContextManager[BinaryIO]:
        """Files are opened one at a time, since there may be thousands."""
        return rewindable(source) if held is None else nullcontext(held)

    reading = Reading.of(source, max_pixels)
    audio, extras = Audio() if wants_sound else None, Extras()
    first, frames = None, 0
    with opener() as file, reading.naming_errors():
        demuxer = Demuxer(file, audio=audio, extras=extras, max_pixels=max_pixels)
        for packet in packets_among(demuxer, reading):
            for tracks in filter(None, (audio, extras.subtitles)):
                tracks.discard()
            if first is None:
                first = last = packet
            last, frames = packet if packet.pts > last.pts else last, frames + 1
        if first is None:
            raise DamageError("there is no whole frame to copy")
    format, end = first.header.format, FrameGrid(last.header.format).end(last.pts, last.duration)
    start, sound = first.pts * format.time_base, audio.tracks if audio else []
    return _Part(opener, reading, format, start, end, frames, sound, extras)


def _looks(format: VideoFormat) -> dict[str, object]:
    colour = format.colour
    return {
        "pictures of {}": f"{format.width}x{format.height}",
        "samples in {}": format.sampling,
        "a pixel aspect of {}": format.pixel_aspect,
        "a turn of {}": f"{format.rotation} degrees" + " and a mirror" * format.mirrored,
        "{} range": "full" if colour.full_range else "limited",
        "the colour matrix, primaries and transfer {}": (
            f"{colour.matrix}/{colour.primaries}/{colour.transfer}"
        ),
    }


def _misfit(first: _Part, part: _Part, cues: list[Track]) -> str:
    wanted = _looks(first.format)
    for words, value in _looks(part.format).items():
        if value != wanted[words]:
            return f"has {words.format(value)}, not {wanted[words]}"
    if (count := len(part.sound)) != len(first.sound):
        reasons = [f"has {count} track{'s' * (count != 1)} of sound, not {len(first.sound)}"]
    else:
        reasons = [
            misfit(*pair, is_sound=True) for pair in zip(first.sound, part.sound, strict=True)
        ]
    if reason := next(filter(None, reasons), ""):
        return f"{reason}; --no-audio joins the pictures alone"
    pairs = zip(cues, part.extras.subtitles.tracks, strict=False)
    return next(filter(None, (misfit(*pair, is_sound=False) for pair in pairs)), "")


def _common_tick(parts: list[_Part]) -> Fraction:
    """The longest on which every frame falls, if a file can state it."""
    ticks = [part.format.time_base for part in parts]
    common = math.gcd(*(t.numerator for t in ticks)), math.lcm(*(t.denominator for t in ticks))
    return Fraction(*common) if Fraction(1, common[1]) >= FINEST_TICK else FINEST_TICK


def _extras_of(parts: list[_Part], cues: list[Track]) -> Extras:
    whole = Extras(tags=parts[0].extras.tags)
    for part in parts:
        whole.attachments += (a for a in part.extras.attachments if a not in whole.attachments)
        for chapter in _chapters_of(part):
            before = whole.chapters[-1] if whole.chapters else None
            is_at_seam = chapter.start == part.start + part.shift
            if before and is_at_seam and _goes_on(before, chapter):
                duration = chapter.start + chapter.duration - before.start
                whole.chapters[-1] = replace(before, duration=duration)
            else:
                whole.chapters.append(chapter)
        own = zip(cues, part.extras.subtitles.tracks, strict=False)
        if any(kept.description != track.description for kept, track in own):
            notices.warning(
                "%s: its subtitles get the language and styles of another file's", part.reading.name
            )
    return whole


def _chapters_of(part: _Part) -> Iterator[Chapter]:
    """In the whole, and within their part."""
    chapters = part.extras.chapters
    for chapter, following in zip(chapters, [*chapters[1:], None], strict=False):
        open_end = following.start if following else part.end
        start = max(chapter.start, part.start)
        end = min(chapter.start + chapter.duration if chapter.duration else open_end, part.end)
        if end > start:
            yield Chapter(start + part.shift, end - start, chapter.title)


def _goes_on(before: Chapter, chapter: Chapter) -> bool:
    """Whether they are the halves of one that was cut."""
    gap = chapter.start - before.start - before.duration
    return bool(before.title) and before.title == chapter.title and abs(gap) < Fraction(1, 100)


def _packets(
    parts: list[_Part], tick: Fraction, sound: Audio, extras: Extras, cues: list[Track]
) -> Iterator[Packet]:
    seams = Seam(sound, True, parts[0].sound), Seam(extras.subtitles, False, cues)
    for track in cues:
        extras.subtitles.add_track(track)
    for part in parts:
        is_last = part is parts[-1]
        start = -math.inf if part is parts[0] else part.start + part.shift
        for seam in seams:
            seam.follow(part.shift, start, math.inf if is_last else part.end + part.shift)
        splice, own_sound = Splice(tick, part.shift), seams[0] if part.sound else None
        with part.open() as file:
            file.seek(0)
            max_pixels = part.reading.max_pixels
            demuxer = Demuxer(file, audio=own_sound, extras=Extras(seams[1]), max_pixels=max_pixels)
            for event in part.reading.name_errors(iter(demuxer)):
                if isinstance(event, Packet):
                    yield splice.packet(event if is_last else replace(event, duration=None))
