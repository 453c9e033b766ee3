"""Putting subtitles, attachments, chapters and tags into an output file."""

from contextlib import suppress
from fractions import Fraction
from itertools import pairwise

import av
from av.container import OutputContainer

from pipelines.excerpt import MILLISECOND
from pipelines.extras import Extras
from pipelines.media.carried.descriptions import (
    codec_name,
    copy_labels,
    open_description,
    to_av_packet,
)
from pipelines.media.carried.subtitle_text import TextConverter, is_text
from pipelines.media.writing.movie_kinds import MovieKind
from pipelines.media.writing.muxing import Lane
from pipelines.tracks import Track, TrackPacket

TAGS_NAMED = 5


class ExtrasOutput:
    """Adds to `file` what it can hold, and lists the rest in `lost`."""

    def __init__(self, file: OutputContainer, kind: MovieKind, extras: Extras) -> None:
        self._file, self._kind, self._extras = file, kind, extras
        self.lost: list[str] = []
        self._tracks = [self._add(track) for track in extras.subtitles.tracks]
        if kind.container != "matroska":
            self.lost += ["attachments"] * bool(extras.attachments)
        else:
            for number, each in enumerate(extras.attachments, 1):
                media_type = each.media_type or "application/octet-stream"
                file.add_attachment(each.name or f"attachment {number}", media_type, each.data)
        kept = [name for name in extras.tags if kind.tags is None or name in kind.tags]
        file.metadata.update({name: extras.tags[name] for name in kept})
        if others := [name for name in extras.tags if name not in kept]:
            more = len(others) - TAGS_NAMED
            names = ", ".join(others[:TAGS_NAMED]) + f" and {more} more" * (more > 0)
            self.lost.append(f"the tag{'s' * (len(others) > 1)} {names}")

    def write(self, cue: TrackPacket) -> None:
        if cue.track < len(self._tracks) and (found := self._tracks[cue.track]) and cue.pts >= 0:
            lane, converter = found
            tick = self._extras.subtitles.tracks[cue.track].time_base
            lane.write(converter(cue) if converter else [to_av_packet(cue, tick)])

    def finish(self, end: Fraction) -> None:
        """Chapters come last, since one that outlasted the video would lengthen an MP4."""
        for lane, converter in filter(None, self._tracks):
            lane.write(converter(None) if converter else ())
        spans = {
            round(max(each.start, Fraction(0)) / MILLISECOND): each
            for each in self._extras.placed_chapters()
            if each.start < end
        }
        last = round(end / MILLISECOND)
        self._file.set_chapters(
            [
                {
                    "id": number,
                    "start": start,
                    "end": min(start + round(spans[start].duration / MILLISECOND), last)
                    if spans[start].duration
                    else following,
                    "time_base": MILLISECOND,
                    "metadata": {"title": spans[start].title},
                }
                for number, (start, following) in enumerate(pairwise([*sorted(spans), last]), 1)
            ]
        )

    def _add(self, track: Track) -> tuple[Lane, TextConverter | None] | None:
        file, kind = self._file, self._kind
        with suppress(av.FFmpegError, ValueError), open_description(track.description) as described:
            for template in (each for each in described.streams.subtitles if each.codec_context):
                if kind.subtitles is None or codec_name(template) in kind.subtitles:
                    copy_labels(template, stream := file.add_stream_from_template(template))
                    return Lane(file, stream), None
                if is_text(template):
                    converter = TextConverter(template, track.time_base, file, kind.text_encoder)
                    return Lane(file, converter.stream), converter
        self.lost.append(f"{track.codec} subtitles")
        return None
