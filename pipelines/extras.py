"""What a video carries besides its pictures and sound."""

from dataclasses import dataclass, field, replace
from fractions import Fraction

from pipelines.tracks import Tracks


@dataclass(frozen=True)
class Chapter:
    start: Fraction
    duration: Fraction
    title: str


@dataclass(frozen=True)
class Attachment:
    """A file within the video, such as a font for its subtitles."""

    name: str
    media_type: str
    data: bytes = field(repr=False)


@dataclass
class Extras:
    """A reader fills it; hand it to the writer. All but the cues are there on opening."""

    subtitles: Tracks = field(default_factory=Tracks)
    chapters: list[Chapter] = field(default_factory=list)
    """On the source's clock."""
    attachments: list[Attachment] = field(default_factory=list)
    tags: dict[str, str] = field(default_factory=dict)
    """By FFmpeg's names, such as title, creation_time and location."""

    def placed_chapters(self) -> list[Chapter]:
        """Cut and moved as the frames and the subtitles were."""
        return [
            replace(chapter, start=span[0], duration=span[1])
            for chapter in self.chapters
            if (span := self.subtitles.place(chapter.start, chapter.duration))
        ]

    def kinds(self) -> list[str]:
        """What there is, in the words of a notice."""
        kinds = {
            "subtitles": self.subtitles.tracks,
            "attachments": self.attachments,
            "chapters": self.placed_chapters(),
            "tags": self.tags,
        }
        return [kind for kind, present in kinds.items() if present]
