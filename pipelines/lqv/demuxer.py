"""The packets of a file. Streams that follow one another, as `cat` leaves them, are one video."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import BinaryIO

from bitstream.chunks import MAGIC, ChunkReader
from bitstream.errors import FormatError
from bitstream.limits import MAX_PIXELS
from codec.packet import Packet
from pipelines.addresses import STALL_SECONDS
from pipelines.extras import Extras
from pipelines.files import can_seek, stays_silent
from pipelines.lqv.header import parse_sync
from pipelines.lqv.index import SyncPoint
from pipelines.lqv.one_stream import LATEST_PTS, Event, Group, Loss, OneStream
from pipelines.lqv.seam import Seam
from pipelines.lqv.splice import Splice
from pipelines.notices import notices
from pipelines.tracks import Tracks

__all__ = ["Demuxer", "Event", "Loss"]
FINE_TICK = Fraction(1, 1000)
"""The times of a later stream may be rounded to a time base that is this fine."""


class Demuxer:
    """Gives the packets that can be decoded, and a Loss where frames are missing.

    It begins at `start`, where `file` must already stand.
    """

    def __init__(
        self,
        file: BinaryIO,
        *,
        start: SyncPoint | None = None,
        audio: Tracks | None = None,
        extras: Extras | None = None,
        max_pixels: int = MAX_PIXELS,
    ) -> None:
        self._file, self._is_live, self._max_pixels = file, not can_seek(file), max_pixels
        self._splice = splice = start.splice if start else None
        self._sound = Seam(audio, True, list(splice.sound if splice else ())) if audio else None
        self._cues = Seam(extras.subtitles, False) if extras else None
        if splice and self._sound:
            self._sound.follow(splice.shift)
        reader = ChunkReader(file, start.offset if start else 0)
        mendable = None if self._is_live or (start and start.offset) else (file, file.tell())
        own_extras = extras and replace(extras, subtitles=self._cues or Tracks())
        self._stream = OneStream(
            reader, self._is_live, start, self._sound, own_extras, max_pixels, mendable
        )
        self._extras: Extras | None = None
        """Of a later stream."""
        self.streams = 1
        """How many have begun."""
        self.audio_size = self.extras_size = 0
        """Of the streams that have ended."""
        self.interruption: bytes | None = None
        """If the last of those was interrupted, what its writer has noted."""

    @property
    def chunks(self) -> ChunkReader:
        return self._stream.chunks

    @property
    def origin(self) -> bytes:
        """What the present stream's writer has noted of its input."""
        return self._stream.origin

    @property
    def group(self) -> Group | None:
        """The newest. Its point and its header are as the whole file has them."""
        group, splice = self._stream.group, self._splice
        if group is None or splice is None:
            return group
        offset, number, pts, _ = group.point
        point = SyncPoint(offset, number + splice.frames, splice.pts(pts, group.header), splice)
        return replace(group, point=point, header=splice.header(group.header))

    def __iter__(self) -> Iterator[Event]:
        while True:
            yield from map(self._placed, self._stream)
            self.audio_size += self._stream.audio_size
            self.extras_size += self._stream.extras_size
            self.interruption = self._stream.interruption
            yield from self._misfits()
            if self._stream.frame_count is None or not self._does_more_follow():
                return
            end, is_ours = self.chunks.offset, MAGIC.startswith(self.chunks.peek(len(MAGIC)))
            try:
                if not self._begin_next():
                    if is_ours:
                        raise FormatError("its only header is cut or damaged")
                    notices.warning("ignoring what follows the end, at byte %d", end)
                    return
            except FormatError as error:
                yield f"another stream follows at byte {end}, and is left out: {error}"
                return
            if self.chunks.offset > end:
                yield f"damage at byte {end}: what precedes the next stream's key frame is lost"

    def _does_more_follow(self) -> bool:
        """A writer may keep its pipe open until the reader is done, so the wait has an end."""
        must_wait = self._is_live and not self.chunks.has_bytes_at_hand
        if must_wait and stays_silent(self._file, STALL_SECONDS):
            notices.warning(
                "the stream has ended, but its pipe stays open: "
                "no further stream began within %g s, so none is read",
                STALL_SECONDS,
            )
            return False
        return bool(self.chunks.peek(1))

    def _placed(self, event: Event) -> Event:
        if (splice := self._splice) is None or isinstance(event, str):
            return event
        if isinstance(event, Packet):
            return splice.packet(event)
        times = [splice.pts(pts, event.header) for pts in event.times]
        return replace(event, times=times, header=splice.header(event.header))

    def _begin_next(self) -> bool:
        if (sync := self.chunks.next_sync()) is None:
            return False
        point, header = parse_sync(sync, self._max_pixels)
        last, before = self._stream.group, self._splice
        assert last is not None and self._stream.frame_count is not None
        before = before or Splice(last.header.format.time_base, Fraction(0))
        tick, own_tick = before.time_base, header.format.time_base
        if own_tick % tick and tick > FINE_TICK:
            raise FormatError(
                "its frames fall between the first one's; lqv join takes the two files"
            )
        start = round((last.end + before.shift) / tick) * tick
        if abs(start / tick) > LATEST_PTS:
            raise FormatError("it would begin too late")
        shift = start - point.pts * own_tick
        frames = before.frames + last.point.number + len(last.times)
        frames = max(frames, before.frames + self._stream.frame_count) - point.number
        self._splice = Splice(tick, shift, frames, tuple(self._sound.whole if self._sound else ()))
        for seam in filter(None, (self._sound, self._cues)):
            seam.follow(shift, start)
        self._extras = Extras(self._cues) if self._cues else None
        self._stream = OneStream(
            self.chunks, self._is_live, point, self._sound, self._extras, self._max_pixels
        )
        self.streams += 1
        return True

    def _misfits(self) -> Iterator[str]:
        for seam in filter(None, (self._sound, self._cues)):
            for reason in seam.misfits.values():
                yield f"a track is left out: stream {self.streams} of the file {reason}"
        if (
            self.streams > 1
            and self._extras
            and (self._extras.chapters or self._extras.attachments)
        ):
            notices.warning(
                "only the first stream's chapters and attachments are kept; lqv join keeps all"
            )
