"""The chunks that carry sound, subtitles, tags, chapters and attachments."""

from collections.abc import Iterator
from fractions import Fraction

from bitstream import chunks
from bitstream.chunks import Chunk
from bitstream.errors import DamageError
from bitstream.fields import FieldReader, fraction, signed, sized, unsigned
from bitstream.limits import MAX_TRACKS
from pipelines.extras import Attachment, Chapter, Extras
from pipelines.tracks import Track, TrackPacket, Tracks

AUDIO_TAGS = chunks.AUDIO_TRACK, chunks.AUDIO
SUBTITLE_TAGS = chunks.SUBTITLE_TRACK, chunks.SUBTITLE
EXTRAS_TAGS = *SUBTITLE_TAGS, chunks.TAG, chunks.CHAPTER, chunks.ATTACHMENT
MICROSECOND = Fraction(1, 1_000_000)


def pack_track(number: int, track: Track) -> bytes:
    name = sized(track.codec.encode())
    return unsigned(number) + name + fraction(track.time_base) + track.description


def pack_packet(packet: TrackPacket) -> bytes:
    trimmed = any(packet.trim)
    timing = signed(packet.pts) + unsigned(packet.duration, *(packet.trim if trimmed else ()))
    return unsigned(2 * packet.track + trimmed) + timing + packet.data


def pack_opening(extras: Extras) -> Iterator[tuple[int, bytes]]:
    """The tag and body of each chunk that is sent only once."""
    for name, value in extras.tags.items():
        yield chunks.TAG, _pack_text(name) + _pack_text(value)
    for chapter in extras.placed_chapters():
        start, duration = (round(time / MICROSECOND) for time in (chapter.start, chapter.duration))
        yield chunks.CHAPTER, signed(start) + unsigned(duration) + _pack_text(chapter.title)
    for file in extras.attachments:
        yield chunks.ATTACHMENT, _pack_text(file.name) + _pack_text(file.media_type) + file.data


def read_into_tracks(chunk: Chunk, tracks: Tracks) -> None:
    body = FieldReader(chunk.body)
    if chunk.tag in (chunks.AUDIO_TRACK, chunks.SUBTITLE_TRACK):
        if (number := body.unsigned()) >= MAX_TRACKS:
            raise DamageError(f"track {number} is over the limit of {MAX_TRACKS}")
        track = Track(body.text(), body.fraction(), body.rest())
        if number == len(tracks.tracks):
            tracks.add_track(track)
    else:
        tracks.put(_parse_packet(body))


def read_into_extras(chunk: Chunk, extras: Extras) -> None:
    body = FieldReader(chunk.body)
    if chunk.tag == chunks.TAG:
        name = _parse_text(body)
        extras.tags[name] = _parse_text(body)
    elif chunk.tag == chunks.CHAPTER:
        start, duration = body.signed() * MICROSECOND, body.unsigned() * MICROSECOND
        extras.chapters.append(Chapter(start, duration, _parse_text(body)))
    elif chunk.tag == chunks.ATTACHMENT:
        extras.attachments.append(Attachment(_parse_text(body), _parse_text(body), body.rest()))
    else:
        read_into_tracks(chunk, extras.subtitles)


def _parse_packet(body: FieldReader) -> TrackPacket:
    track, trimmed = divmod(body.unsigned(), 2)
    pts, duration = body.signed(), body.unsigned()
    trim = (body.unsigned(), body.unsigned()) if trimmed else (0, 0)
    if max(duration, *trim) >= 1 << 31:
        raise DamageError("a packet's length is out of range")
    return TrackPacket(track, pts, duration, body.rest(), trim)


def _pack_text(text: str) -> bytes:
    return sized(text.encode(errors="replace"))


def _parse_text(body: FieldReader) -> str:
    """Unlike a name, it may have several lines."""
    return body.sized().decode(errors="replace")
