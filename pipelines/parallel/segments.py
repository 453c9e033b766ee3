"""A long video encoded on many workers, split where the coder would put key frames anyway."""

import io
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain, groupby, islice

from bitstream.errors import SettingError
from codec.chain import Chain
from codec.frame import Frame
from codec.packet import Packet
from pipelines.metrics.psnr import plane_errors
from pipelines.parallel.opening import open_workers
from pipelines.parallel.portable import PortableChain
from pipelines.parallel.raw_clip import RawClip, Samples
from pipelines.parallel.workers import Task, Workers

_USUAL_FRAMES, _FEWEST_FRAMES, _MOST_FRAMES = 250, 8, 1000


@dataclass(frozen=True, eq=False)
class MeasuredPacket(Packet):
    """A packet that brings its errors back from a worker, in place of two whole frames."""

    errors: tuple[float, ...] = ()


@contextmanager
def on_cluster(
    stages: Chain, scheduler: str
) -> Iterator[Callable[[Iterable[Frame]], Iterator[Packet]]]:
    """A stage that does the chain's work on a Dask cluster, and gives one ordinary stream."""
    if any(getattr(stage, "max_bitrate", None) for stage in stages.stages):
        raise SettingError("max-bitrate cannot hold across a cluster's segments: drop --scheduler")
    with open_workers(scheduler=scheduler) as workers:
        yield partial(_encode_in_segments, stages, workers)


def _encode_in_segments(
    stages: Chain, workers: Workers, frames: Iterable[Frame]
) -> Iterator[Packet]:
    work = _segments(frames, PortableChain.pack(stages), segment_length(stages))
    finished: dict[int, list[Packet]] = {}
    due = 0
    for number, future in workers.completed((number, *job) for number, job in enumerate(work)):
        finished[number] = workers.result(future)
        while due in finished:
            yield from finished.pop(due)
            due += 1


def segment_length(stages: Chain) -> int:
    """A whole number of key intervals, unless one is too long to hold in memory."""
    intervals = (getattr(stage, "keyint", None) for stage in stages.stages)
    keyint = min(next(filter(None, intervals), _USUAL_FRAMES), _MOST_FRAMES)
    return keyint * -(-_FEWEST_FRAMES // keyint)


def _segments(
    frames: Iterable[Frame], stages: PortableChain, length: int
) -> Iterator[tuple[Task, bytes]]:
    for _, alike in groupby(frames, key=lambda frame: frame.format):
        for first in alike:
            samples = io.BytesIO()
            raw = RawClip.write(chain([first], islice(alike, length - 1)), samples, "the input")  # noqa: B031
            yield partial(_encode, stages, raw), samples.getvalue()


def _encode(stages: PortableChain, raw: RawClip, samples: Samples) -> list[Packet]:
    with stages.unpacked() as encode:
        return [_measured(packet) for packet in encode(raw.frames(samples))]


def _measured(packet: Packet) -> Packet:
    errors: tuple[float, ...] = ()
    if packet.source and packet.reconstruction:
        errors = plane_errors(packet.source, packet.reconstruction)
    return MeasuredPacket(**vars(replace(packet, source=None, reconstruction=None)), errors=errors)
