"""Trial encodes of a clip's samples, which close in on the QP for a VMAF."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from contextlib import closing
from numbers import Real
from statistics import fmean

from bitstream.errors import SettingError
from codec import Hybrid, parse_chain
from codec.frame import Frame
from codec.packet import Packet
from codec.stage import Chain, Stage, stages_in
from codec.steering import HIGHEST_QP
from pipelines.metrics.quality import choose_metrics
from pipelines.notices import notices, only_notices
from pipelines.targeting.guessing import next_qp
from pipelines.targeting.samples import Samples
from pipelines.targeting.scoring import Scored, check_size

TOLERANCE = 1.0
"""How far from its target an encode may land."""
MOST_TRIALS = 8

Watch = Callable[[Iterable[Packet], float], Iterable[Packet]]
"""Sees the packets of the trial at a QP go by."""


def qp_for_vmaf(frames: Iterable[Frame], vmaf: float, chain: Stage | str = "hybrid") -> float:
    """The QP at which `chain` gives these frames a mean VMAF of `vmaf`, judged from samples.

    The chain's coder must be the hybrid. If no QP reaches the target, a notice says so.
    """
    chain = parse_chain(chain) if isinstance(chain, str) else Chain(stages_in(chain))
    check_target(vmaf, chain)
    with closing(Samples()) as samples:
        search = Search(frames, chain, samples)
        qp = search.qp_for(vmaf)
    tell_if_missed(vmaf, search.tried[qp], qp)
    return qp


def check_target(vmaf: float, chain: Chain) -> None:
    if not isinstance(vmaf, Real) or not 0 < vmaf <= 100:
        raise SettingError(f"the target VMAF must be above 0 and at most 100, not {vmaf!r}")
    if not any(isinstance(stage, Hybrid) for stage in chain.stages):
        raise SettingError(f"a target VMAF needs the hybrid coder, not {chain}")
    if chain.coder.bitrate:
        raise SettingError("give either a target VMAF or a bitrate, not both")
    choose_metrics(["vmaf"])


def tell_if_missed(wanted: float, reached: float, qp: float) -> None:
    if abs(reached - wanted) > TOLERANCE:
        limit = ", and the scale goes no further" if qp in (0, HIGHEST_QP) else ""
        notices.warning("VMAF is %.2f, not %g, at qp %g%s", reached, wanted, qp, limit)


class Search:
    def __init__(
        self,
        frames: Iterable[Frame],
        chain: Chain,
        samples: Samples,
        known: MutableMapping[float, float] | None = None,
    ) -> None:
        samples.take_from(map(check_size, frames))
        if not samples.frame_count:
            raise SettingError("there are no frames to measure")
        self.chain, self.samples = chain, samples
        self.tried: dict[float, float] = {}
        """The samples' VMAF at each QP."""
        self.known = {} if known is None else known
        """The same, also from an earlier search that was broken off."""

    def qp_for(self, vmaf: float, watch: Watch = lambda packets, _: packets) -> float:
        thread = threading.get_ident()
        for _ in range(MOST_TRIALS):
            qp = next_qp(self.tried, vmaf) if self.tried else self.chain.coder.qp
            if qp in self.tried:
                break
            if qp not in self.known:
                scores: list[float] = []
                # What the coder says of a sample would be taken for news of the real encode.
                with only_notices(lambda record: record.thread != thread):
                    deque(watch(self._trial(qp, scores), qp), maxlen=0)
                self.known[qp] = fmean(scores)
            self.tried[qp] = self.known[qp]
        # Where the QP makes no difference, the one that was tried last is the furthest along.
        return min(reversed(self.tried), key=lambda qp: abs(self.tried[qp] - vmaf))

    def _trial(self, qp: float, scores: list[float]) -> Iterator[Packet]:
        scored = Scored(self.chain.with_options(qp=qp))
        for clip in self.samples.clips():
            yield from scored(clip)
            scores += self.samples.typical(scored.scores)
