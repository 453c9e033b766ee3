"""`lqv encode --target-size`: survey the video, encode, and correct the rate if the file misses."""

from collections.abc import Callable, Iterable, Iterator

from bitstream.errors import SettingError
from codec.frame import Frame
from codec.options import options_of
from codec.packet import Packet
from codec.rate_control.passes import has_low_delay, in_piece
from codec.rate_control.pieces import Piece, Share
from codec.stage import Chain
from codec.steering import BITRATES
from pipelines.cli.progress import progress
from pipelines.cli.repeats import MOST_ENCODES, each_notice_once, keep_the_earlier_file
from pipelines.cli.session import stoppable, was_interrupted
from pipelines.cli.terminal import say
from pipelines.files import is_stream
from pipelines.notices import notices
from pipelines.report import Report
from pipelines.source import VideoSource
from pipelines.targeting.size import LEAST_SHARE, FirstPass, Survey


class SizedAttempt:
    """An encode of the whole video. A repeat replaces the file only if it gets to the end."""

    def __init__(self, chain: Chain, share: Share, is_repeat: bool) -> None:
        cap = getattr(chain.coder, "max_bitrate", None) or BITRATES[1]
        self.chain = chain.with_options(bitrate=round(min(max(share.bitrate, BITRATES[0]), cap)))
        self.share, self.is_repeat = share, is_repeat

    def __call__(self, frames: Iterable[Frame]) -> Iterator[Packet]:
        return in_piece(self.chain, Piece(self.share))(frames)

    def finish(self) -> Report:
        """What it adds to the report."""
        keep_the_earlier_file(self.is_repeat)
        return {"pipeline": str(self.chain)}


def check_call(chain: Chain, qp: float | None, vmaf: float | None) -> None:
    coder = chain.coder
    options = options_of(coder)
    if "bitrate" not in options:
        raise SettingError(f"--target-size needs a coder that can keep a rate, not {coder.name}")
    given = {key for key in options if getattr(coder, key) != getattr(type(coder), key, None)}
    others = {"a qp": qp is not None or "qp" in given, "a bitrate": "bitrate" in given}
    others["a target VMAF"] = vmaf is not None
    for name, is_given in others.items():
        if is_given:
            raise SettingError(f"give either a target size or {name}, not both")


def encode_to_size(
    size: int,
    chain: Chain,
    open_video: Callable[[], VideoSource],
    steer: Callable[[VideoSource], Iterable[Frame]],
    target: str,
    write: Callable[[SizedAttempt], Report],
    first_pass: FirstPass,
) -> Report:
    """`open_video` opens it with all that the file will carry; `steer` gives the frames to code."""

    def read_again() -> Iterator[Frame]:
        with open_video() as video:
            yield from stoppable(progress(steer(video), "trying qp 51", len(survey.forecast)))

    with each_notice_once():
        with open_video() as video:
            frames = stoppable(progress(steer(video), "first pass", video.frame_count))
            survey = Survey(chain, video, frames, first_pass)
        survey.check(size, read_again)
        if (most := survey.most_for(size)) < size:
            notices.warning(
                "the file may stay below %s bytes: %s about %s",
                f"{size:,}",
                _limit(chain),
                f"{most:,}",
            )
        aim = float(size)
        for count in range(MOST_ENCODES):
            figures = write(SizedAttempt(chain, survey.share_for(aim), is_repeat=count > 0))
            reached = figures["bytes"]
            may_grow = reached < LEAST_SHARE * size and most >= size and not count
            is_last = was_interrupted() or is_stream(target) or count == MOST_ENCODES - 1
            if is_last or not (reached > size or may_grow):
                break
            say(f"the file has {reached:,} bytes, so it is encoded again")
            aim -= (reached - size * (1 + LEAST_SHARE) / 2) * (count + 1)
    if reached > size:
        raise SettingError(f"{target} is whole, but has {reached:,} bytes, not {size:,} or fewer")
    if reached < LEAST_SHARE * size and most >= size and not was_interrupted():
        notices.warning("the file has %s bytes: %s no more", f"{reached:,}", _limit(chain))
    return figures


def _limit(chain: Chain) -> str:
    if getattr(chain.coder, "max_bitrate", None):
        return "under --max-bitrate the video takes"
    if has_low_delay(chain):
        return "with low delay the video takes"
    return "at its best quality the video takes"
