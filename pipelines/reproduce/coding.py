"""Measurements that the papers on quantizers share."""

import os
import time
from collections.abc import Callable, Iterator
from math import prod
from typing import NamedTuple

from codec.chain import parse_chain
from codec.packet import Packet
from pipelines import write_lqv
from pipelines.metrics.psnr import plane_errors, psnr
from pipelines.reproduce.material import Material

TIMED_RUNS = 4
SHORTEST_RUN = 0.01


class Outcome(NamedTuple):
    bits_per_pixel: float
    mse: float

    @property
    def psnr(self) -> float:
        return psnr(self.mse)


def code_clip(material: Material, chain: str) -> Outcome:
    """The clip through `chain` into a real .lqv, every byte of which is counted."""
    pixels, squared_error = 0, 0.0

    def measured() -> Iterator[Packet]:
        nonlocal pixels, squared_error
        for packet in parse_chain(chain)(material.clip()):
            assert packet.source is not None and packet.reconstruction is not None
            count = prod(packet.source.planes[0].shape)
            pixels += count
            squared_error += count * plane_errors(packet.source, packet.reconstruction)[0]
            yield packet

    with open(os.devnull, "wb") as nowhere:
        size = write_lqv(measured(), nowhere)
    return Outcome(8 * size / pixels, squared_error / pixels)


def least_seconds(work: Callable[..., object], *arguments: object) -> float:
    """Processor time, the least of a few runs, so that neither compiling nor other work counts."""
    seconds = []
    for _ in range(TIMED_RUNS):
        start, calls = time.thread_time(), 0
        while (elapsed := time.thread_time() - start) < SHORTEST_RUN:
            work(*arguments)
            calls += 1
        seconds.append(elapsed / calls)
    return min(seconds)
