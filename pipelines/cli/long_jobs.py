"""`lqv encode --jobs`, `--scheduler` and `--resume`, any of which has a video coded in pieces."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from bitstream.errors import FormatError, SettingError
from bitstream.limits import MAX_SIDE
from codec.packet import Packet
from codec.threads import thread_count
from pipelines.cli import session
from pipelines.jobs.in_pieces import InPieces
from pipelines.jobs.resuming import Work
from pipelines.jobs.work_folder import Result
from pipelines.lqv.demuxer import Demuxer
from pipelines.parallel.opening import open_workers
from pipelines.parallel.workers import Workers


@dataclass
class Jobs:
    count: int | None
    scheduler: str | None
    resume: bool
    _workers: Workers | None = None
    _stack: ExitStack = field(default_factory=ExitStack)

    def __post_init__(self) -> None:
        if self.count and self.scheduler is not None:
            raise SettingError("give either --jobs or --scheduler, whose workers set their number")

    @property
    def flag(self) -> str:
        """The name of a given flag that asks for pieces. Empty if there is none."""
        given = {"--jobs": self.count, "--scheduler": self.scheduler is not None}
        return next((flag for flag in given if given[flag]), "--resume" * self.resume)

    @contextmanager
    def in_pieces(self, work: Work, verify: bool) -> Iterator[InPieces]:
        """For one video. The workers stay for the next, unless they may still be busy with it."""
        if self._workers is None:
            opened = open_workers(self.count or 1, self.scheduler)
            self._workers = self._stack.enter_context(opened)
        pieces = InPieces(self._workers, work, is_verified=verify)
        pieces.cores = thread_count() if self.scheduler is None else 0
        if work.recipe:  # Else the frames that were read cannot be had again, and are all coded.
            session.put_off_signals()
            pieces.check = session.stop_if_interrupted
        try:
            yield pieces
        except BaseException:
            self.close()
            raise
        if session.was_interrupted():
            work.is_unfinished = True
            self.close()

    def close(self) -> None:
        self._workers = None
        self._stack.close()


class KeptTrials(dict[float, float]):
    """The VMAF of the samples at each QP that --target-vmaf has tried, in this run or earlier."""

    def __init__(self, work: Work) -> None:
        self._work, self._name = work, work.name_for("trials") + ".trials"
        kept = work.folder.get(self._name)
        super().__init__(kept.note["scores"] if kept else ())

    def __setitem__(self, qp: float, vmaf: float) -> None:
        super().__setitem__(qp, vmaf)
        self._work.folder.keep(self._name, Result({"scores": list(self.items())}))


def ending_of(path: Path) -> tuple[bool, bytes | None]:
    """Whether an .lqv file is undamaged, and what it says of its encode if that was interrupted."""
    with path.open("rb") as file:
        demuxer = Demuxer(file, max_pixels=MAX_SIDE**2)
        try:
            return all(isinstance(event, Packet) for event in demuxer), demuxer.interruption
        except FormatError:
            return False, None
