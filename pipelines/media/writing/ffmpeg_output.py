"""Writing .mkv, .mp4, .mov and .webm files."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import av

from bitstream.errors import LqvError
from codec.frame import Frame
from codec.video_format import VideoFormat
from pipelines.extras import Extras
from pipelines.media.writing.audio_output import SoundOutput
from pipelines.media.writing.extras_output import ExtrasOutput
from pipelines.media.writing.movie_clock import MovieClock
from pipelines.media.writing.movie_kinds import KINDS, MovieKind
from pipelines.media.writing.muxing import held_back
from pipelines.media.writing.priority import priority_kept
from pipelines.media.writing.video_output import CodedPicture, VideoOutput
from pipelines.notices import name_losses
from pipelines.tracks import Audio, Time, TrackPacket

PATIENCE = 2
"""Seconds for which a track with nothing to say holds up the others."""
Item = tuple[str, CodedPicture | TrackPacket]


def write_movie(
    frames: Iterable[Frame],
    format: VideoFormat,
    path: Path,
    suffix: str,
    audio: Audio,
    extras: Extras,
) -> None:
    kind = KINDS[suffix]
    options = _options(kind)
    with (
        plain_errors(path),
        av.open(f"file:{path}", "w", kind.container, container_options=options) as file,
    ):
        video, clock = VideoOutput(file, kind.video(format)), MovieClock(format.time_base)
        sounds = [SoundOutput(track) for track in audio.tracks]

        def beside(before: Time) -> Iterator[Item]:
            for packet in audio.take(before):
                if packet.track < len(sounds) and sounds[packet.track].admits(packet):
                    yield "sound", packet
            yield from (("cue", cue) for cue in extras.subtitles.take(before))

        def timed(pictures: list[CodedPicture]) -> Iterator[Item]:
            for picture in pictures:
                clock.add(picture)
                yield "video", picture

        def items() -> Iterator[Item]:
            for frame in frames:
                yield from timed(video.encode(frame))
                yield from beside(frame.time)
            yield from timed(video.drain())
            yield from beside(math.inf)

        def is_header_known() -> bool:
            """It must say how the sound begins, and of a broadcast also how it goes on."""
            if not kind.is_matroska:  # Its clocks depend on the longest pause.
                return False
            is_late = video.end > PATIENCE
            return all(not each.may_change and (each.has_begun or is_late) for each in sounds)

        with held_back(items(), is_header_known, path) as all_items:
            if not kind.is_matroska:
                file.container_options.update(clock.options(video.end))
            for sound in sounds:
                sound.add_to(file, kind)
            others = ExtrasOutput(file, kind, extras)
            name_losses(suffix, others.lost)
            with priority_kept():
                file.start_encoding()
            for lane, item in all_items:
                if isinstance(item, CodedPicture):
                    video.write(item)
                else:
                    (sounds[item.track] if lane == "sound" else others).write(item)
        for sound in sounds:
            sound.finish()
        others.finish(video.end)


def _options(kind: MovieKind) -> dict[str, str]:
    # Audio starts below zero by its encoder's delay. Shifting that away would move the video.
    options = {"avoid_negative_ts": "disabled", "max_interleave_delta": str(PATIENCE * 10**6)}
    return options if kind.is_matroska else options | {"movflags": "+faststart"}


@contextmanager
def plain_errors(path: Path | None = None) -> Iterator[None]:
    try:
        yield
    except av.FFmpegError as error:
        if isinstance(error, OSError):
            raise OSError(error.errno, error.strerror, path) from error
        raise LqvError(f"FFmpeg cannot write this video: {error.strerror}") from error
