"""One video, whose pieces workers code side by side. Their packets make one ordinary stream."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from bitstream.errors import LqvError
from codec.frame import Frame
from codec.options import options_of
from codec.packet import Packet
from codec.rate_control.forecast import Forecast, file_bits
from codec.rate_control.passes import first_pass, shares_of
from codec.rate_control.pieces import Share
from codec.stage import Chain
from codec.stream import again
from pipelines.jobs.coding import Coding, forecast_in, forecast_piece, packets_in
from pipelines.jobs.dispatch import Dispatch
from pipelines.jobs.resuming import Work
from pipelines.jobs.splitting import numbered_by_piece, usual_length
from pipelines.jobs.spool import Outline
from pipelines.notices import notices
from pipelines.parallel.portable import PortableChain
from pipelines.parallel.workers import Task, Workers
from pipelines.tracks import Time

SOUND_LAG = 10
"""Seconds by which a file may hold its sound late. A piece waits until that has been read, so
that the sound's place among the frames does not depend on how far the workers have got."""
PROMISED = 0.03
"""The share by which a file may miss its bit rate without a notice."""


@dataclass
class InPieces:
    workers: Workers
    work: Work
    check: Callable[[], None] = lambda: None
    """Raises KeyboardInterrupt to stop."""
    cores: int = 0
    """For the pieces to share, unless the chain sets threads. With 0 each takes all it finds."""
    is_verified: bool = False
    expected_frames: int | None = None
    earlier_seconds: float = 0
    """What earlier runs have spent on the latest `packets`."""
    _forecasts: list[Forecast] = field(default_factory=list)

    def first_pass(self, chain: Chain, frames: Iterable[Frame]) -> Forecast:
        """As rate control's own. It serves for all later `packets` with a bit rate."""
        portable = packed(chain)

        def task_for(outline: Outline) -> Task:
            return partial(forecast_piece, portable, self._threads_for(chain, outline), outline)

        dispatch = Dispatch(self.workers, self.work, "first pass", task_for, self.check)
        self._forecasts = list(map(forecast_in, dispatch.results(numbered_by_piece(frames, chain))))
        return np.concatenate(self._forecasts) if self._forecasts else first_pass(chain, [])

    def packets(
        self,
        chain: Chain,
        frames: Iterable[Frame],
        lag: Time = SOUND_LAG,
        whole: Share | None = None,
        scores: list[float] | None = None,
    ) -> Iterator[Packet]:
        """`whole` overrules the chain's bit rate, and `scores` gets each frame's VMAF."""
        shares, portable = self._shares(chain, frames, whole), packed(chain)

        def task_for(outline: Outline) -> Task:
            if shares and outline.number >= len(shares):
                raise LqvError("the input has changed since its first pass")
            share, threads = shares and shares[outline.number], self._threads_for(chain, outline)
            is_scored = scores is not None
            return Coding(portable, threads, outline, share or None, is_scored, self.is_verified)

        aim = f"{portable.text} {[share.bits for share in shares]}"
        dispatch = Dispatch(self.workers, self.work, aim, task_for, self.check)
        told, bits = set(), 0
        for result in dispatch.results(numbered_by_piece(frames, chain), lag):
            self.earlier_seconds = dispatch.earlier_seconds
            for kind, message in result.note["notices"]:
                if kind not in told:
                    told.add(kind)
                    notices.warning("%s", message)
            if scores is not None:
                scores += result.note["scores"]
            for packet in packets_in(result):
                bits += file_bits(len(packet.data), packet.key)
                yield packet
        if len(shares) > 1 and not whole:  # Else somebody else has told of any miss.
            _tell_if_missed(shares, bits)

    def _shares(self, chain: Chain, frames: Iterable[Frame], whole: Share | None) -> list[Share]:
        """There are none for a pipe, where each piece meets the bit rate by itself."""
        if not getattr(chain.coder, "bitrate", None):
            return []
        if not self._forecasts and (second := again(frames)):
            self.first_pass(chain, second)
        return shares_of(chain, self._forecasts, whole) if self._forecasts else []

    def _threads_for(self, chain: Chain, outline: Outline) -> int:
        """A video with fewer pieces than there are jobs still gets every core."""
        if (threads := getattr(chain.coder, "threads", 0)) or not self.cores:
            return threads
        pieces = self.workers.slots()
        if outline.end is None:
            pieces = min(pieces, outline.number + 1)
        elif self.expected_frames:
            expected = math.ceil(self.expected_frames / usual_length(chain))
            pieces = min(pieces, max(expected, outline.number + 2))
        return math.ceil(self.cores / pieces)


def packed(chain: Chain) -> PortableChain:
    """Without its threads, on which no byte depends."""
    no_threads: dict[str, Any] = {"threads": 0}
    stages = (replace(s, **no_threads) if "threads" in options_of(s) else s for s in chain.stages)
    return PortableChain.pack(Chain(tuple(stages)))


def _tell_if_missed(shares: list[Share], bits: int) -> None:
    ratio, rate = bits / sum(share.bits for share in shares), shares[0].bitrate / 1000
    if abs(ratio - 1) > PROMISED:
        notices.warning("the video takes %.1f kb/s, not %g kb/s", ratio * rate, rate)
