"""Fits each frame and its chain to what the machine can code in time."""

from codec.chain import Chain
from codec.frame import Frame, VideoFormat
from pipelines.live.governor import Governor
from pipelines.live.ladder import Rung, Shrinker, ladder


class Pace:
    """Call `fitted` before coding each frame, and `took` after it."""

    def __init__(self, source: VideoFormat, may_ease: bool, may_shrink: bool) -> None:
        self.format = source
        """As it is coded."""
        self.chain: Chain | None = None
        """As it runs. It is the same object until it or the size changes."""
        self.changes = 0
        self.notice = ""
        self._source, self._freedoms = source, (may_ease, may_shrink)
        self._shrinker = Shrinker()
        self._governors: dict[tuple[str, ...], tuple[Governor, list[Rung]]] = {}
        """For each sequence of stages, so that a change of quality keeps the rung."""
        self._wanted: Chain | None = None
        self._time = self._busy = 0.0
        self._skipped = self._run_length = 0

    def fitted(self, frame: Frame, wanted: Chain, skipped: int) -> tuple[Frame, Chain]:
        """`skipped` counts all the frames so far that came while the coder was busy."""
        governor, rungs = self._governor_for(wanted)
        before, time = governor.rung, float(frame.time)
        # A run's first frame is a key frame, and takes the time of several others.
        if wanted is self._wanted and self._run_length > 1 and time > self._time:
            governor.note(time - self._time, self._busy, skipped - self._skipped)
        self._time, self._skipped = time, skipped
        self.changes += governor.rung != before
        if wanted is not self._wanted or governor.rung != before:
            self._start_run(wanted, rungs[governor.rung])
        assert self.chain
        self.format = rungs[governor.rung].shrunk(frame.format)
        return self._shrinker(frame, self.format), self.chain

    def took(self, seconds: float) -> None:
        self._busy = seconds
        self._run_length += 1

    def _governor_for(self, chain: Chain) -> tuple[Governor, list[Rung]]:
        names = tuple(stage.name for stage in chain.stages)
        if names not in self._governors:
            rungs = ladder(chain, self._source, *self._freedoms)
            self._governors[names] = Governor([rung.cost for rung in rungs]), rungs
        return self._governors[names]

    def _start_run(self, wanted: Chain, rung: Rung) -> None:
        self._wanted, self._run_length = wanted, 0
        self.chain, format = rung.eased(wanted), rung.shrunk(self._source)
        size = f"{format.width}x{format.height}"
        given_up = ["less effort"] * bool(rung.options) + [size] * (rung.scale < 1)
        self.notice = f"to keep pace: {', '.join(given_up)}" if given_up else ""
