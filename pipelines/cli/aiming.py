"""`lqv encode --target-vmaf`: find the QP, encode, and correct it if the samples misled."""

from collections.abc import Callable, Iterable, Iterator, MutableMapping
from contextlib import closing
from statistics import fmean

from bitstream.errors import SettingError
from codec import Hybrid
from codec.frame import Frame
from codec.packet import Packet
from codec.stage import Chain
from pipelines.cli.progress import progress
from pipelines.cli.repeats import MOST_ENCODES, each_notice_once, keep_the_earlier_file
from pipelines.cli.session import stoppable, was_interrupted
from pipelines.cli.terminal import say
from pipelines.files import is_stream
from pipelines.report import Report
from pipelines.source import VideoSource
from pipelines.targeting import search
from pipelines.targeting.samples import Samples
from pipelines.targeting.scoring import Scored


class Attempt(Scored):
    """An encode of the whole video. A repeat replaces the file only if it gets to the end."""

    def __init__(self, chain: Chain, qp: float, is_repeat: bool) -> None:
        super().__init__(chain.with_options(qp=qp))
        self.qp, self.is_repeat = qp, is_repeat

    def finish(self) -> Report:
        """What it adds to the report."""
        keep_the_earlier_file(self.is_repeat)
        vmaf = fmean(self.scores) if self.scores else None
        return {"pipeline": str(self.chain), "qp": self.qp, "vmaf": vmaf}


def check_call(vmaf: float, chain: Chain, qp: float | None) -> None:
    search.check_target(vmaf, chain)
    if qp is not None or chain.coder.qp != Hybrid.qp:
        raise SettingError("give either a target VMAF or a qp, not both")


def encode_to_target(
    vmaf: float,
    chain: Chain,
    open_video: Callable[[], VideoSource],
    limit: int | None,
    target: str,
    write: Callable[[Attempt], Report],
    tried: MutableMapping[float, float] | None = None,
    steer: Callable[[Iterable[Frame]], Iterable[Frame]] = iter,
) -> Report:
    """`tried` keeps the trials' scores, and spares those that it has already."""

    def watch(packets: Iterable[Packet], qp: float) -> Iterator[Packet]:
        return stoppable(progress(packets, f"trying qp {qp:g}", samples.frame_count))

    with closing(Samples()) as samples, each_notice_once():
        with open_video() as video:
            frames = progress(steer(video.first(limit)), "sampling", video.count_within(limit))
            trials = search.Search(stoppable(frames), chain, samples, tried)
        used = [qp := trials.qp_for(vmaf, watch)]
        figures = write(Attempt(chain, qp, is_repeat=False))
        while not (was_interrupted() or is_stream(target) or len(used) == MOST_ENCODES):
            if abs((reached := figures["vmaf"]) - vmaf) <= search.TOLERANCE:
                break
            if (qp := trials.qp_for(vmaf + trials.tried[qp] - reached, watch)) in used:
                break
            say(f"the whole video has VMAF {reached:.2f}, so it is encoded again at qp {qp:g}")
            used.append(qp)
            figures = write(Attempt(chain, qp, is_repeat=True))
    if not was_interrupted():
        search.tell_if_missed(vmaf, figures["vmaf"], figures["qp"])
    return figures
