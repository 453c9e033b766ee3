"""What a file's size leaves for its frames, and whether they can fit into that."""

import os
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import BinaryIO

import numpy as np

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.packet import Packet
from codec.rate_control.forecast import Forecast, file_bits
from codec.rate_control.passes import demand_of
from codec.rate_control.pieces import Share
from codec.stage import Chain
from codec.steering import BITRATES, HIGHEST_QP
from pipelines.lqv.writer import LqvWriter
from pipelines.source import VideoSource

FirstPass = Callable[[Chain, Iterable[Frame]], Forecast]
LEAST_SHARE = 0.97
"""Of the target, the least that a file should take."""
DOUBT = 2.5
"""The factor by which the first pass may be wrong at the ends of the scale of QPs."""


class Survey:
    """One pass over a video, opened with all that is to be carried along.

    A writer is given empty frames beside the real sound and extras, so those are counted exactly.
    """

    def __init__(
        self, chain: Chain, video: VideoSource, frames: Iterable[Frame], first_pass: FirstPass
    ) -> None:
        self.chain, self._first_pass = chain, first_pass
        with open(os.devnull, "wb") as nowhere:
            self.forecast: Forecast = self._look(nowhere, video, frames)
        self.seconds = float(self.forecast["end"][-1] - self.forecast["time"][0])

    def _look(self, file: BinaryIO, video: VideoSource, frames: Iterable[Frame]) -> Forecast:
        writer, counted = LqvWriter(file, video.audio, video.extras), 0
        last: Packet | None = None

        def write(packet: Packet) -> None:
            nonlocal counted, last
            writer.write(last := packet)
            counted += file_bits(0, packet.key) // 8  # Rate control allows for so much itself.

        def written() -> Iterator[Frame]:
            for frame in frames:
                header = (last or next(self._at_highest_qp([frame]))).header
                write(Packet(b"", frame.pts, last is None, header, duration=frame.duration))
                yield frame

        forecast = self._first_pass(self.chain.with_options(bitrate=int(BITRATES[0])), written())
        if last is None:
            raise SettingError("there are no frames to write")
        for _ in range(forecast["key"].sum() - 1):  # Each repeats the header and the tracks.
            write(replace(last, pts=last.pts + last.header.format.frame_ticks, key=True))
        writer.finish()
        self.beside = writer.size - counted
        """The bytes that are not the frames' own."""
        self.carried = writer.audio_size + writer.extras_size
        return forecast

    def _at_highest_qp(self, frames: Iterable[Frame]) -> Iterator[Packet]:
        return self.chain.with_options(qp=HIGHEST_QP)(frames)

    def share_for(self, size: float) -> Share:
        """It aims at the middle of what is allowed, and may miss by nearly half of that."""
        room = max(size - self.beside, 1)
        margin = min(size * (1 - LEAST_SHARE) / 2, room / 10)
        bits = 8 * (room - margin)
        return Share(self.forecast, bits, bits / self.seconds, 8 * 0.8 * margin / bits, warns=False)

    def most_for(self, size: int) -> int:
        """An estimate of the file's bytes at QP 0."""
        bits = demand_of(self.chain, self.forecast, self.share_for(size).bitrate)[0]
        return self.beside + round(bits / 8)

    def check(self, size: int, read_again: Callable[[], Iterable[Frame]]) -> None:
        """Refuse a size that is too small. Near the limit, only a real encode can tell."""
        if self.carried >= size:
            raise SettingError(
                f"the sound, subtitles and other extras alone take {self.carried:,} bytes, so the "
                f"file cannot be as small as {size:,}: raise --target-size, or give --no-audio"
            )
        expected = np.cumsum(self.forecast["bits"][:, -1], dtype=float) / 8
        if self.beside + DOUBT * expected[-1] < size:
            return
        taken = 0
        for count, packet in enumerate(self._at_highest_qp(read_again())):
            taken += file_bits(len(packet.data), packet.key) // 8
            if self.beside + taken > size and count >= min(len(expected) - 1, 250):
                least = self.beside + taken * expected[-1] / expected[count]
                raise SettingError(
                    f"even at qp {HIGHEST_QP} the file takes about {least:,.0f} bytes, so it "
                    f"cannot be as small as {size:,}: raise it, or lower --size or --max-fps"
                )
