"""From the chunks of one stream to its packets, keeping account of what damage has cost."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from fractions import Fraction
from typing import BinaryIO

from bitstream import chunks
from bitstream.chunks import MAGIC, Chunk, ChunkReader, Gap
from bitstream.errors import DamageError, FormatError
from bitstream.fields import FieldReader
from codec.packet import Packet, StreamHeader
from pipelines.extras import Extras
from pipelines.lqv.header import parse_sync
from pipelines.lqv.index import SyncPoint
from pipelines.lqv.rescue import rescue
from pipelines.lqv.side_chunks import AUDIO_TAGS, EXTRAS_TAGS, read_into_extras, read_into_tracks
from pipelines.lqv.timing import FrameGrid
from pipelines.notices import notices
from pipelines.tracks import Tracks

SMALLEST_CHUNK = 4
VANISHED_FRAMES = 300
"""How many lost frames are believed beyond those that the skipped bytes could have held."""
LATEST_PTS = 1 << 61


@dataclass(frozen=True)
class Loss:
    """Frames are missing here. The next packet, if there is one, is a key frame."""

    message: str
    times: list[int]
    header: StreamHeader
    size: int = 0
    """The bytes that were passed over."""

    def __str__(self) -> str:
        return self.message


Event = Packet | Loss | str
"""Text tells of damage that cost no frame."""


@dataclass
class Group:
    """The frames from one sync point to the next."""

    point: SyncPoint
    header: StreamHeader
    grid: FrameGrid
    previous_pts: int
    times: set[int] = field(default_factory=set)
    next_duration: Fraction | None = None
    durations: dict[int, Fraction] = field(default_factory=dict)

    @property
    def end(self) -> Fraction:
        """In seconds, if no group follows."""
        last = max(self.times, default=self.point.pts)
        return self.grid.end(last, self.durations.get(last))


class OneStream:
    """Gives the packets that can be decoded, and a Loss where frames are missing.

    It begins at `start`, where `reader` must already stand. A file that can be read again from
    its place may have its only header mended.
    """

    def __init__(
        self,
        reader: ChunkReader,
        is_live: bool,
        start: SyncPoint | None,
        audio: Tracks | None,
        extras: Extras | None,
        max_pixels: int,
        mendable: tuple[BinaryIO, int] | None = None,
    ) -> None:
        self.chunks, self._is_live, self._mendable = reader, is_live, mendable
        self.group: Group | None = None
        self.audio_size = self.extras_size = 0
        self.frame_count: int | None = None
        """Known once the end chunk has come."""
        self.origin = b""
        self.interruption: bytes | None = None
        self._start, self._max_pixels = start, max_pixels
        self._audio, self._extras = audio, extras
        self._opening = self.chunks.peek(len(MAGIC) + 2)
        self._first_gap: Gap | None = None
        self._broken = False

    def __iter__(self) -> Iterator[Event]:
        for item in self.chunks:
            if isinstance(item, Gap):
                self._note(item)
                continue
            try:
                yield from self._read(item)
            except DamageError:
                self._note(Gap(item.offset, item.size, item.tag < chunks.OPTIONAL))
                continue
            if self.frame_count is not None:
                return
        if self.group is None:
            yield from self._mended()
        else:
            yield self._cut(self.group)

    def _mended(self) -> Iterator[Event]:
        mendable, self._mendable, self._first_gap = self._mendable, None, None
        if mendable is None:
            raise self._unreadable()
        file, origin = mendable
        file.seek(origin)
        if (rescued := rescue(file, self._max_pixels)) is None:
            raise self._unreadable()
        self.chunks, place = rescued
        yield f"damage at byte {place}, in the only header: using the likeliest mend"
        yield from self

    def _note(self, gap: Gap) -> None:
        self._first_gap = self._first_gap or gap
        self._broken |= gap.frames_lost

    def _read(self, chunk: Chunk) -> Iterator[Event]:
        body = FieldReader(chunk.body)
        if chunk.tag == chunks.SYNC:
            group = self._parse_group(chunk)
            yield from self._account(chunk.offset, group.point.number, group)
            self.group = group
        elif self.group is None:
            return
        elif chunk.tag < chunks.END:
            if not self._broken:
                yield self._parse_frame(chunk.tag, body, self.group)
        elif chunk.tag in (chunks.END, chunks.INDEXED_END):
            self.frame_count = body.unsigned()
            yield from self._account(chunk.offset, self.frame_count, None)
        elif chunk.tag == chunks.ORIGIN:
            self.origin = bytes(chunk.body)
        elif chunk.tag == chunks.INTERRUPTED:
            self.interruption = bytes(chunk.body)
        elif chunk.tag == chunks.DURATION:
            self.group.next_duration = body.fraction()
        elif chunk.tag in AUDIO_TAGS:
            self.audio_size += chunk.size
            if self._audio is not None:
                read_into_tracks(chunk, self._audio)
        elif chunk.tag in EXTRAS_TAGS:
            self.extras_size += chunk.size
            if self._extras is not None:
                read_into_extras(chunk, self._extras)
        elif chunk.tag < chunks.OPTIONAL:
            raise FormatError(f"chunk type {chunk.tag:#x} needs a later version of lqv")

    def _parse_group(self, chunk: Chunk) -> Group:
        point, header = parse_sync(chunk, self._max_pixels)
        if (before := self.group) and (
            header.format.time_base != before.header.format.time_base
            or point.pts <= max(before.times, default=before.point.pts)
        ):
            raise DamageError("the sync point does not follow on")
        return Group(point, header, FrameGrid(header.format), point.pts)

    def _parse_frame(self, tag: int, body: FieldReader, group: Group) -> Packet:
        pts, key = group.grid.parse(tag, body, group.previous_pts), not group.times
        in_group = pts == group.point.pts if key else pts > group.point.pts
        if not in_group or pts in group.times or abs(pts) > LATEST_PTS:
            raise DamageError("the frame's time is not valid")
        group.times.add(pts)
        group.previous_pts = pts
        duration, group.next_duration = group.next_duration, None
        if duration:
            group.durations[pts] = duration
        return Packet(body.rest(), pts, key, group.header, duration=duration)

    def _account(self, offset: int, number: int, following: Group | None) -> Iterator[Loss | str]:
        """At a sync point or the end, which both say how many frames there have been."""
        gap, group = self._first_gap, self.group
        self._first_gap, self._broken = None, False
        if group is None:
            if gap and following:
                yield from self._lost_opening(following)
            return
        lost = max(number - group.point.number, 1) - len(group.times)
        where = f"damage at byte {gap.offset}" if gap else f"data is missing before byte {offset}"
        if lost > 0:
            size = offset - gap.offset if gap else 0
            end = following.point.pts if following else None
            count = min(lost, size // SMALLEST_CHUNK + VANISHED_FRAMES)
            times = group.grid.lost_times(group.point.pts, group.times, count, end)
            yield Loss(f"{where}: {_describe(times, group, number)}", times, group.header, size)
        elif gap:
            yield f"{where}: it cost no frame"

    def _lost_opening(self, group: Group) -> Iterator[Loss]:
        offset, number, pts, _ = group.point
        if self._is_live and not self._opening.startswith(MAGIC):
            notices.info("joined the stream at frame %d", number)
            return
        start = self._start or SyncPoint(0, 0, 0)
        count = min(number - start.number, (offset - start.offset) // SMALLEST_CHUNK)
        if not (self._start or self._opening.startswith(MAGIC)):
            count = 0  # The file may be a recording that began in the middle of a stream.
        times = sorted({group.grid.step(pts, -back) for back in range(1, count + 1)} - {pts})
        message = f"damage at byte {start.offset}, in a header: the frames before {number} are lost"
        yield Loss(message, times, group.header, offset - start.offset)

    def _cut(self, group: Group) -> Loss:
        offset = self._first_gap.offset if self._first_gap else self.chunks.offset
        count = group.point.number + len(group.times)
        message = f"the file is cut, or damaged to its end, at byte {offset}, after {count} frames"
        return Loss(message, group.grid.holes(group.point.pts, group.times), group.header)

    def _unreadable(self) -> FormatError:
        if not self._opening:
            return FormatError("the file is empty")
        if not MAGIC.startswith(self._opening[: len(MAGIC)]):
            return FormatError("this is not an .lqv file")
        return DamageError(
            "the file's only header is cut or damaged, or from a later version of lqv"
        )


def _describe(times: list[int], group: Group, next_number: int) -> str:
    if not times:
        return "frames are lost"
    first = group.point.number + sum(pts < times[0] for pts in group.times)
    seconds = float(times[0] * group.header.format.time_base)
    return f"{len(times)} of frames {first} to {next_number - 1} are lost, from {seconds:.3f} s"
