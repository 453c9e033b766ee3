"""Taking a source's subtitles, attachments, chapters and tags."""

from collections.abc import Mapping
from contextlib import suppress

import av
from av.container import InputContainer
from av.subtitles.stream import SubtitleStream

from bitstream.limits import MAX_CHUNK_BYTES, MAX_TRACKS
from pipelines.excerpt import MILLISECOND
from pipelines.extras import Attachment, Chapter, Extras
from pipelines.media.carried.descriptions import (
    codec_name,
    describe_track,
    from_av_packet,
    scratch_file,
)
from pipelines.media.carried.subtitle_text import TextConverter, is_text
from pipelines.media.pyav import ratio
from pipelines.media.reading.decoding import Taker
from pipelines.tracks import Track, Tracks

ABOUT_THE_FILE = ("major_brand", "minor_version", "compatible_brands", "encoder", "duration")
"""Tags that would be untrue of any other file."""
APPLE_PREFIX = "com.apple.quicktime."
APPLE_NAMES = {"location.iso6709": "location", "creationdate": "date"}


class ExtrasInput:
    """Fills `extras`, and its `takers`, by stream, add the cues. With None, all is `lost`."""

    def __init__(self, file: InputContainer, extras: Extras | None) -> None:
        self.takers: dict[int, Taker] = {}
        self.lost: list[str] = []
        if extras is None:
            streams = file.streams
            kinds = {"subtitles": streams.subtitles, "attachments": streams.attachments}
            self.lost = [kind for kind, found in kinds.items() if found]
            self.lost += ["chapters"] * bool(file.chapters())
            return
        for stream in file.streams.subtitles:
            if len(self.takers) < MAX_TRACKS and (taker := _open(stream, extras.subtitles)):
                self.takers[stream.index] = taker
            else:
                self.lost.append(f"subtitles that cannot be read ({codec_name(stream)})")
        for each in file.streams.attachments:
            if len(data := each.data) < MAX_CHUNK_BYTES // 2:
                extras.attachments.append(Attachment(each.name or "", each.mimetype or "", data))
            else:
                self.lost.append(f"the attachment {each.name}, which is too large")
        for chapter in file.chapters():
            if tick := ratio(chapter["time_base"]):
                duration = max(0, chapter["end"] - chapter["start"]) * tick
                title = chapter["metadata"].get("title", "")
                extras.chapters.append(Chapter(chapter["start"] * tick, duration, title))
        extras.tags.update(_tags(file.metadata))


def _open(stream: SubtitleStream, subtitles: Tracks) -> Taker | None:
    """Text that Matroska cannot describe, such as that of MP4, becomes ASS, which keeps styles."""
    tick, number, converter = ratio(stream.time_base), len(subtitles.tracks), None
    if not (stream.codec_context and tick):
        return None
    if description := describe_track(stream):
        subtitles.add_track(Track(codec_name(stream), tick, description))
    elif is_text(stream):
        with suppress(av.FFmpegError):
            converter = TextConverter(stream, tick, scratch_file(), "ass")
            if description := describe_track(converter.stream):
                subtitles.add_track(Track("ass", MILLISECOND, description))

    def take(packet: av.Packet) -> None:
        if packet.pts is not None:
            cue = from_av_packet(packet, number)
            for each in converter(cue) if converter else [packet]:
                subtitles.put(from_av_packet(each, number))

    return take if description else None


def _tags(metadata: Mapping[str, str]) -> dict[str, str]:
    """Under one name each, whichever container they come from."""
    tags: dict[str, str] = {}
    for key, value in metadata.items():
        name = key.lower().removeprefix(APPLE_PREFIX)
        if value and name not in ABOUT_THE_FILE:
            tags.setdefault(APPLE_NAMES.get(name, name), value)
    # MP4 repeats a tag under the name of its language, as in location-eng.
    return {
        name: value
        for name, value in tags.items()
        if name[-4:-3] != "-" or tags.get(name[:-4]) != value
    }
