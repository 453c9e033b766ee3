"""What many cores would give, by the critical path: python -m benchmarks.cores CLIP [PRESET...]

One thread does every job and times it. Each job is then placed as early as those that it needs
allow. With work W and a longest path L, P cores take between max(W / P, L) and L + (W - L) / P,
if memory keeps up with them.
"""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future
from itertools import islice
from time import perf_counter
from typing import Any
from unittest.mock import patch

import numpy as np

from codec import Frame, Hybrid, Packet, decode
from codec.hybrid.decoder import frames as decoding
from codec.hybrid.decoder.steps import Stream, read_frame, reconstruct_frame
from codec.hybrid.encoder import frames as encoding
from codec.hybrid.encoder.governor import Governor
from codec.hybrid.encoder.slot import Slot
from codec.hybrid.encoder.stream import Encoder
from codec.hybrid.encoder.wavefront import FrameRing, ThreadState, do_job, free_job
from codec.hybrid.format.canvas import Canvas, Picture
from codec.hybrid.format.worker import Worker
from codec.hybrid.presets import PRESETS
from codec.kernels import kernel
from codec.rate_control.pieces import WHOLE
from pipelines import read_video

FRAMES, CORES = 97, (8, 16)


class Clock(Executor):
    """The main thread's time, were there no end of cores. As a pool, it starts no helpers."""

    def __init__(self) -> None:
        self.work = self.now = 0.0
        self.last = perf_counter()
        self.finished: dict[int, np.ndarray] = {}
        """When each row of the frame at each place in display order is finished."""
        self.bequeathed: dict[int, float] = {}

    def lap(self) -> float:
        before, self.last = self.last, perf_counter()
        self.work += self.last - before
        return self.last - before

    def timed(self, job: Callable[..., Any], *arguments: Any) -> tuple[Any, float]:
        """What came before the job was the main thread's own work."""
        self.now += self.lap()
        return job(*arguments), self.lap()

    def submit(self, *_: Any, **__: Any) -> Future[Any]:
        return Future()

    def map(self, fn: Callable[..., Any], *given: Iterable[Any], **_: Any) -> Any:
        results, seconds = zip(
            *(self.timed(fn, *each) for each in zip(*given, strict=False)), strict=True
        )
        self.now += max(seconds)
        return results

    def references_reach(self, canvas: Canvas, picture: Picture) -> np.ndarray:
        """When the references are finished as far as each row needs them."""
        sequence = canvas.sequence
        below = np.minimum(np.arange(sequence.rows) + 1, sequence.rows - 1)
        orders = picture.order - picture.distances.array[: canvas.reference_count]
        return np.max([np.zeros(sequence.rows), *(self.finished[o][below] for o in orders)], axis=0)


def in_turn(earliest: np.ndarray, seconds: Iterable[float], lead: float) -> np.ndarray:
    """When rows end that each stay the share `lead` of a row behind the one above."""
    ends, free, end = [], 0.0, 0.0
    for soonest, duration in zip(earliest, seconds, strict=True):
        start = max(soonest, free)
        free, end = start + lead * duration, max(start + duration, end + lead * duration)
        ends.append(end)
    return np.array(ends)


@kernel
def _next_row(thread: ThreadState, ring: FrameRing) -> bool:
    index, job = free_job(ring)
    return do_job(thread, ring, ring.fronts[index], job)


def encoded(frames: list[Frame], stage: Hybrid, clock: Clock) -> list[Packet]:
    posted, post = {}, Slot.post_first_pass

    def note_and_post(slot: Slot) -> None:
        posted[slot], _ = clock.now, post(slot)

    def take_rows(thread: ThreadState, ring: FrameRing, slots: list[Slot], awaited: int) -> None:
        slot, canvas = slots[awaited], slots[awaited].canvas
        begin = max(posted[slot], clock.bequeathed.get(canvas.picture.layer, 0))
        earliest, lead = (
            np.maximum(clock.references_reach(canvas, canvas.picture), begin),
            slot.front.target.lead,
        )
        while True:
            goes_on, seconds = zip(
                *(clock.timed(_next_row, thread, ring) for _ in earliest), strict=True
            )
            ends = in_turn(earliest, seconds, lead / canvas.sequence.columns)
            if not goes_on[-1]:
                break
            earliest, lead = np.full_like(ends, ends[-1] + clock.timed(slot.post_next_pass)[1]), 0
        # A row is filtered once the next has been coded.
        clock.finished[canvas.picture.order] = np.append(ends[1:], ends[-1])
        clock.bequeathed[canvas.picture.layer], clock.now = ends[-1], max(clock.now, ends[-1])

    with (
        patch.object(encoding, "_take_rows", take_rows),
        patch.object(Slot, "post_first_pass", note_and_post),
    ):
        encoder = Encoder(frames[0].format, stage.settings(), clock, True)
        return list(encoder.packets(frames, Governor(stage.settings(), WHOLE)))


@kernel
def _read(stream: Stream, work: Worker) -> None:
    read_frame(stream, work)


@kernel
def _reconstruct(work: Worker) -> None:
    reconstruct_frame(work)


def decoded(packets: list[Packet], threads: int, clock: Clock) -> None:
    posted, start_in = [], decoding._start_in
    read: dict[int, np.ndarray] = {}

    def note_and_start(ring: Any, slot: Any, picture: Picture, *packet: int) -> int:
        posted.append((clock.now, picture))
        return start_in(ring, slot, picture, *packet)

    def take_frames(ring: Any, job: int) -> None:
        work = ring.slots[job % ring.length].work
        (begin, picture), rows = posted[job], work.sequence.rows
        distances = picture.distances.array
        earliest = np.full(rows, max(begin, clock.bequeathed.get(picture.layer, 0)))
        if work.canvas.reference_count:
            earliest = np.maximum(earliest, read[picture.order - distances[int(distances[1] < 0)]])
        seconds = clock.timed(_read, ring.stream, work)[1]
        read[picture.order] = in_turn(earliest, [seconds / rows] * rows, 1)
        clock.bequeathed[picture.layer] = end = read[picture.order][-1]
        earliest = np.maximum(clock.references_reach(work.canvas, picture), end)
        ends = in_turn(earliest, [clock.timed(_reconstruct, work)[1] / rows] * rows, 1)
        clock.finished[picture.order], clock.now = (
            np.append(ends[1:], ends[-1]),
            max(clock.now, ends[-1]),
        )
        decoding.hold_pictures(work.canvas, -1)

    with (
        patch.object(decoding, "_take_frames", take_frames),
        patch.object(decoding, "_start_in", note_and_start),
        patch.object(decoding, "ThreadPoolExecutor", lambda _: clock),
    ):
        for _ in decode(packets, threads):
            pass


def gain(clock: Clock, cores: int) -> str:
    work, path = clock.work, clock.now
    return f"{work / (path + (work - path) / cores):.1f} to {min(cores, work / path):.1f}x"


def report(frames: list[Frame], preset: str) -> None:
    for cores, count in [(1, 3), *((cores, len(frames)) for cores in CORES)]:
        stage = Hybrid(preset=preset, tune="psnr", threads=cores)
        packets = encoded(frames[:count], stage, encoding_clock := Clock())
        decoded(packets, cores, decoding_clock := Clock())
        if cores > 1:  # The first run only loads the kernels.
            gains = (gain(clock, cores) for clock in (encoding_clock, decoding_clock))
            print(
                f"{preset} on {cores} cores: encode {next(gains)}, decode {next(gains)}", flush=True
            )


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(PRESETS):
        sys.exit(__doc__)
    clip = list(islice(read_video(sys.argv[1]), FRAMES))
    for name in sys.argv[2:] or PRESETS[:-1]:
        report(clip, name)
