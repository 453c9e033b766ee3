"""What each kind of output file can hold."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

from codec.video_format import VideoFormat
from pipelines.media.writing.encodings import Encoding, for_the_web, lossless, playable


@dataclass(frozen=True)
class MovieKind:
    container: str
    video: Callable[[VideoFormat], Encoding]
    sound: Collection[str] | None
    """The codecs that are copied. None is all that FFmpeg can put there."""
    sound_encoder: str
    subtitles: Collection[str] | None
    text_encoder: str
    tags: Collection[str] | None

    @property
    def is_matroska(self) -> bool:
        return self.container in ("matroska", "webm")


_SOUND = {"aac", "mp3", "mp2", "ac3", "eac3", "alac"}
_PCM = {f"pcm_{kind}{order}" for kind in ("s16", "s24", "s32", "f32") for order in ("le", "be")}
_TAGS = {"title", "artist", "album", "date", "comment", "genre", "copyright"}
_TAGS |= {"location", "creation_time"}
_MP4_TAGS = _TAGS | {"album_artist", "composer", "grouping", "lyrics", "track", "disc"}
_MP4_TAGS |= {"show", "network", "episode_id", "episode_sort", "season_number", "media_type"}
_MP4_TAGS |= {"synopsis", "description", "keywords"}

KINDS = {
    ".mkv": MovieKind("matroska", lossless, None, "flac", None, "ass", None),
    ".mp4": MovieKind(
        "mp4", playable, _SOUND | {"dts", "opus", "flac"}, "aac", (), "mov_text", _MP4_TAGS
    ),
    ".mov": MovieKind(
        "mov", playable, _SOUND | _PCM, "aac", (), "mov_text", _TAGS | {"make", "model"}
    ),
    ".webm": MovieKind(
        "webm", for_the_web, {"opus", "vorbis"}, "libopus", {"webvtt"}, "webvtt", None
    ),
}
