"""Each viewer's own .lqv stream, since checksums and times count from the frames that it got."""

from dataclasses import dataclass, field

from bitstream.chunks import AUDIO, AUDIO_TRACK, END, SYNC, pack_chunk
from bitstream.fields import unsigned
from codec.packet import Packet
from pipelines.lqv.header import pack_sync
from pipelines.lqv.side_chunks import pack_packet, pack_track
from pipelines.lqv.timing import FrameGrid
from pipelines.tracks import Track, TrackPacket


@dataclass(eq=False)
class Parcel:
    """A coded frame, and the sound that starts between the frame before and this one."""

    packet: Packet
    moment: float
    """Of the frame's capture, by `time.perf_counter`."""
    tracks: tuple[Track, ...] = ()
    sound: tuple[TrackPacket, ...] = ()
    framed: dict[tuple[int, int, bool], bytes] = field(default_factory=dict)
    """Its bytes for each place in a group, which all viewers with the same layers share."""


class Framer:
    """Unlike a file's writer it keeps no index, so that its memory does not grow."""

    def __init__(self) -> None:
        self.frames = 0
        self._in_group = self._previous_pts = 0

    def frame(self, parcel: Parcel, has_picture: bool) -> bytes:
        """The first parcel with a picture must be a key frame's. Nothing comes before it."""
        packet, data = parcel.packet, b""
        if has_picture and packet.key:
            data = self.frame(parcel, has_picture=False) + self._start_group(parcel)
        elif not self.frames:
            return b""
        place = self._in_group, self._previous_pts, has_picture
        if place not in parcel.framed:
            parcel.framed[place] = self._pack(parcel, has_picture)
        if has_picture:
            self.frames += 1
            self._in_group += 1
            self._previous_pts = packet.pts
        return data + parcel.framed[place]

    def end(self) -> bytes:
        return pack_chunk(END, unsigned(self.frames)) if self.frames else b""

    def _start_group(self, parcel: Parcel) -> bytes:
        packet = parcel.packet
        self._in_group, self._previous_pts = 0, packet.pts
        tracks = (pack_chunk(AUDIO_TRACK, pack_track(*each)) for each in enumerate(parcel.tracks))
        sync = pack_chunk(SYNC, pack_sync(self.frames, packet.pts, packet.header))
        return sync + b"".join(tracks)

    def _pack(self, parcel: Parcel, has_picture: bool) -> bytes:
        packet = parcel.packet
        # The sound before a key frame belongs to the group that ends there.
        sound = () if has_picture and packet.key else parcel.sound
        chunks = [pack_chunk(AUDIO, pack_packet(each), self._in_group) for each in sound]
        if has_picture:
            tag, timing = FrameGrid(packet.header.format).pack(packet.pts, self._previous_pts)
            chunks.append(pack_chunk(tag, timing + packet.data, self._in_group))
        return b"".join(chunks)
