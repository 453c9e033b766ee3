"""What encode and decode cost beside the coder: python -m benchmarks.files CLIP

Processor time for a frame, on all threads, with a coder that does nothing. The reference is a plain
read of the same Y4M file.
"""

import os
import sys
import time
from collections.abc import Iterable, Iterator
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.measuring import best_seconds
from codec import Frame, Packet, register
from codec.packet import coded_packet
from codec.stage import Coder, DecodeJob
from pipelines import read_lqv, read_video, write_video
from pipelines.report import write_and_measure

FRAMES, PACKET = 120, bytes(5000)


@register
class Idle(Coder):
    name = "idle"

    def __call__(self, items: Iterable[Frame]) -> Iterator[Packet]:
        for frame in items:
            kind = "P" if frame.pts else "I"
            yield coded_packet(
                frame, frame, (self.record(),), PACKET, frame_type=kind, qp=0, bits={}
            )

    @classmethod
    def decode(cls, packets: Iterable[Packet], job: DecodeJob) -> Iterator[Frame]:
        planes = tuple(np.zeros(shape, job.format.dtype) for shape in job.format.plane_shapes)
        return (Frame(planes, job.format, packet.pts) for packet in packets)


def plain_read(source: Path, coded: Path) -> None:
    buffer = bytearray(1 << 20)
    with source.open("rb") as file:
        while file.readinto(buffer):
            pass


def encode(source: Path, coded: Path) -> None:
    with coded.open("wb") as file:
        write_and_measure(read_video(source) | Idle(), file, None, per_frame=False)


def decode(source: Path, coded: Path) -> None:
    write_video(read_lqv(coded), os.devnull)


def main(clip: str) -> None:
    with TemporaryDirectory() as name:
        source, coded = Path(name, "a.y4m"), Path(name, "a.lqv")
        count = write_video(read_video(clip).first(FRAMES), source)
        works = plain_read, encode, decode
        costs = best_seconds([partial(work, source, coded) for work in works], time.process_time)
    for work, cost in zip(works, costs, strict=True):
        print(f"{work.__name__}: {1000 * cost / count:.3f} ms a frame, {cost / costs[0]:.2f}x")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
