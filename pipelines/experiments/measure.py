"""One point: encode, decode and compare. This is what a worker runs."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import zip_longest
from time import perf_counter
from typing import Any

from bitstream.errors import LqvError
from codec.frame import Frame
from pipelines.experiments.contender import Coded, Contender, Encoder, reason_of
from pipelines.experiments.crops import picture_of
from pipelines.experiments.records import Crop, Failure, Point
from pipelines.metrics.quality import measure_quality
from pipelines.parallel.raw_clip import RawClip, Samples

_WARM_UP_FRAMES, _WARM_UP_SIDE = 4, 64


@dataclass(frozen=True)
class Subject:
    """A clip, and what is measured on it."""

    name: str
    raw: RawClip
    seconds: float
    metrics: tuple[str, ...]
    crop: Crop


@dataclass(frozen=True)
class Measurement:
    subject: Subject
    contender: Contender
    setting: float
    threads: int

    def __call__(self, samples: Samples) -> Point | Failure:
        try:
            with self.contender.encoder(self.setting, self.threads) as encode:
                return self._point(encode, samples)
        except Exception as error:
            return self.failure(error)

    def failure(self, error: BaseException) -> Failure:
        return Failure(self.subject.name, self.contender.name, self.setting, reason_of(error))

    def _point(self, encode: Encoder, samples: Samples) -> Point:
        subject, frames = self.subject, self.subject.raw.frames(samples)
        count = len(frames)
        if not self.contender.runs_programs:  # A program starts cold every time.
            _warm_up(encode, frames)
        start = perf_counter()
        coded = encode(frames)
        encoded = perf_counter()
        coded.play()
        played = perf_counter()

        frames = subject.raw.frames(samples)  # Afresh, in case a stage has written to them.
        pictures = []

        def pairs() -> Iterator[tuple[Frame, Frame]]:
            for index, pair in enumerate(_checked_pairs(frames, coded)):
                if index == subject.crop.frame:
                    pictures.append(picture_of(pair[1], subject.crop))
                yield pair

        quality = measure_quality(pairs(), subject.metrics)
        account = coded.account()
        per_frame: dict[str, list[Any]] = {
            key: [round(x, 5) for x in each] for key, each in quality.per_frame.items()
        }
        if account.frame_bytes:
            per_frame = {"bytes": account.frame_bytes, "type": account.frame_types, **per_frame}
        return Point(
            clip=subject.name,
            codec=self.contender.name,
            setting=self.setting,
            frames=count,
            bytes=account.size,
            kbps=8 * account.size / subject.seconds / 1000,
            bpp=8 * account.size / (count * frames[0].planes[0].size),
            quality=quality.figures,
            encode_fps=count / (encoded - start),
            decode_fps=count / (played - encoded),
            bits=account.bits,
            per_frame=per_frame,
            picture=pictures[0],
            worst=quality.worst,
            flicker=quality.flicker,
        )


def _checked_pairs(frames: list[Frame], coded: Coded) -> Iterator[tuple[Frame, Frame]]:
    count = 0
    for source, decoded in zip_longest(frames, coded.frames()):
        count += decoded is not None
        if source is not None and decoded is not None:
            yield source, decoded
    if count != len(frames):
        raise LqvError(f"{len(frames)} frames went in and {count} came out")


def _warm_up(encode: Encoder, frames: list[Frame]) -> None:
    """Code a corner of a few frames, so that compiling and loading stay out of the times."""
    format = frames[0].format
    width, height = (min(side, _WARM_UP_SIDE) for side in (format.width, format.height))
    small = replace(format, width=width, height=height)

    def corner(frame: Frame) -> Frame:
        planes = zip(frame.planes, small.plane_shapes, strict=True)
        return Frame(tuple(plane[:h, :w].copy() for plane, (h, w) in planes), small, frame.pts)

    # A fault that matters will show again on the whole clip.
    with suppress(Exception):
        encode([corner(frame) for frame in frames[:_WARM_UP_FRAMES]]).play()
