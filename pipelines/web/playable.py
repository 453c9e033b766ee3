"""An .lqv file as browsers can play it: checked, and with its sound converted where it must be."""

import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import BinaryIO

from bitstream.errors import DamageError, FormatError
from codec.chain import Chain
from codec.hybrid.stage import Hybrid
from codec.hybrid.tools import tools_from_bytes
from codec.packet import Packet, StreamHeader
from pipelines.extras import Extras
from pipelines.files import Source
from pipelines.lqv.copying import rewindable
from pipelines.lqv.demuxer import Demuxer
from pipelines.lqv.writer import write_lqv
from pipelines.notices import notices
from pipelines.source import Reading
from pipelines.tracks import Audio
from pipelines.web.sound import WebSound

TEXT_SUBTITLES = ("ass", "subrip", "text", "webvtt")
MOST_NAMED = 3


@dataclass
class Playable:
    file: BinaryIO
    title: str = ""
    damage: list[str] = field(default_factory=list)
    notice: str | None = None
    """Damage that the player cannot find for itself, as the file was written anew."""


@contextmanager
def playable(source: Source, audio: bool, metadata: bool) -> Iterator[Playable]:
    """The file's own bytes, unless something has to change. Frames are never coded again."""
    with ExitStack() as stack:
        file = stack.enter_context(rewindable(source))
        reading, sound = Reading.of(source), WebSound(audio)
        extras, is_changed = _check(file, reading, sound)
        clip = Playable(file, extras.tags.get("title", "") * metadata, reading.damage)
        if sound.choose() or is_changed or (extras.tags and not metadata):
            clip.file = stack.enter_context(tempfile.TemporaryFile())
            _rewrite(file, clip.file, sound, metadata)
            clip.notice = "; ".join(reading.damage[:MOST_NAMED]) or None
        clip.file.seek(0)
        yield clip


def _check(file: BinaryIO, reading: Reading, sound: WebSound) -> tuple[Extras, bool]:
    """Read it all. Gives its extras, and whether a header was mended or streams were joined."""
    file.seek(0)
    audio, extras, damage = Audio(), Extras(), []
    demuxer = Demuxer(file, audio=audio, extras=extras)
    unmended = demuxer.chunks

    def key_frames() -> Iterator[Packet]:
        for event in demuxer:
            if not isinstance(event, Packet):
                damage.append(str(event))
            elif event.key:
                _check_chain(event.header)
                yield event
            sound.listen(audio)
            extras.subtitles.discard()

    if not sum(1 for _ in reading.name_errors(key_frames())):
        raise DamageError(f"{reading.name}: {damage[0]}")
    sound.listen(audio)
    for message in damage:
        reading.report_damage(message)
    for codec in {track.codec for track in extras.subtitles.tracks}.difference(TEXT_SUBTITLES):
        notices.warning("the player shows only subtitles of text, not %s", codec)
    return extras, demuxer.chunks is not unmended or demuxer.streams > 1


def plays_in_browsers(chain: Chain) -> bool:
    coder, *others = chain.stages
    is_hybrid = isinstance(coder, Hybrid) and isinstance(coder.quantizer, str)
    return is_hybrid and not others and not getattr(coder, "loop_filter", None)


def _check_chain(header: StreamHeader) -> None:
    if [stage.name for stage in header.stages] != [Hybrid.name]:
        raise FormatError(
            f"it is coded with {header.names}, and browsers play only the hybrid coder alone; "
            "lqv encode makes such a copy of it"
        )
    Hybrid.from_record(header.stages[0])
    tools_from_bytes(header.stages[0].attachment)


def _rewrite(file: BinaryIO, copy: BinaryIO, sound: WebSound, metadata: bool) -> None:
    file.seek(0)
    audio, extras = Audio(), Extras()

    def packets() -> Iterator[Packet]:
        for event in Demuxer(file, audio=audio, extras=extras):
            sound.convert(audio)
            extras.attachments.clear()
            if not metadata:
                extras.tags.clear()
            if isinstance(event, Packet):
                yield event
        sound.convert(audio)
        sound.finish()

    write_lqv(packets(), copy, audio=sound.result, extras=extras)
