"""Frames to packets, each as soon as it comes."""

from collections.abc import Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from itertools import chain, groupby, islice

import numpy as np

from bitstream.errors import SettingError
from bitstream.fields import sized, unsigned
from codec.bits.range_coder import RangeCoder, written
from codec.frame import Frame
from codec.header import StageRecord, StreamHeader
from codec.lossless.picture import Picture, green_first
from codec.lossless.planning import Plan, Planner
from codec.lossless.stripe import Stripe
from codec.packet import Packet
from codec.stage import setup_of
from codec.steering import Refusal


def encode(frames: Iterable[Frame], preset: str, keyint: int, threads: int) -> Iterator[Packet]:
    refusal, keys = Refusal("lossless keeps every sample, so it follows no qp or bitrate"), 0

    def run_of(frame: Frame) -> object:
        """It changes wherever the setup does, and at each frame that asks to be a key frame."""
        nonlocal keys
        setup = setup_of(frame, "all")
        keys += frame.steering.key
        if frame.steering.sets_quality:
            refusal.tell()
        return setup, keys

    with ThreadPoolExecutor(threads) as pool:
        for _, run in groupby(frames, run_of):
            for first in run:
                yield from _group(chain([first], islice(run, keyint - 1)), preset, pool)  # noqa: B031


def _group(frames: Iterable[Frame], preset: str, pool: Executor) -> Iterator[Packet]:
    """A key frame and those that depend on it."""
    for number, frame in enumerate(frames):
        _check(frame)
        format, is_key = frame.format, number == 0
        if is_key:
            planner = Planner(format, preset)
        plan = planner.plan(green_first(frame.planes, format))
        if is_key:
            effort = planner.effort(plan)
            picture = Picture(format, effort)
        parts, motion = _coded_stripes(picture.stripes, plan, pool)
        data = bytes(effort) * is_key + parts
        yield Packet(
            data,
            frame.pts,
            is_key,
            StreamHeader(format, (StageRecord("lossless"),)),
            source=frame,
            reconstruction=frame,
            bits={"motion": motion, "residual": 8 * len(data) - motion},
            frame_type="I" if is_key else "P",
            duration=frame.duration,
        )


def _check(frame: Frame) -> None:
    format = frame.format
    if frame.history:
        raise SettingError("a filter changes samples, so none can come before lossless")
    if format.bit_depth % 8 and (most := max(plane.max() for plane in frame.planes)) > format.peak:
        raise SettingError(f"a sample of {most} does not fit the frame's {format.bit_depth} bits")


def _coded_stripes(stripes: list[Stripe], plan: Plan, pool: Executor) -> tuple[bytes, int]:
    """Each stripe's band and data, and about how many bits of them are motion."""
    bands = {
        stripe: slice(int(rows[0]), int(rows[-1]) + 1)
        for stripe in stripes
        if len(rows := np.flatnonzero(plan.changed[stripe.rows].any(axis=1)))
    }

    def move(stripe: Stripe) -> RangeCoder:
        stripe.motion[:, bands[stripe]] = plan.motion[:, stripe.rows][:, bands[stripe]]
        stripe.move(coder := stripe.writer(), bands[stripe])
        return coder

    def code(stripe: Stripe) -> bytes:
        band = bands[stripe]
        stripe.code(plan.planes, [kinds[stripe.rows] for kinds in plan.kinds])
        return unsigned(band.stop - band.start, band.start) + sized(written(coders[stripe]))

    coders = dict(zip(bands, pool.map(move, bands), strict=True))
    motion = 8 * sum(coder.position for coder in coders.values())
    parts = dict(zip(bands, pool.map(code, bands), strict=True))
    data = b"".join(parts.get(stripe, unsigned(0)) for stripe in stripes)
    return data, min(motion, 8 * len(data))
