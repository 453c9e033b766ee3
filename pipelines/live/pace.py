"""Fits each frame to what the machine can code in time."""

from dataclasses import replace

from codec.chain import Chain
from codec.frame import Frame, VideoFormat
from codec.hybrid.encoder.screen.detection import is_screen
from codec.steering import Hurried
from pipelines.live.governor import Governor
from pipelines.live.ladder import Rung, Shrinker, ladder


class Pace:
    """Call `fitted` before coding each frame, and `took` after it."""

    def __init__(self, source: VideoFormat, may_ease: bool, may_shrink: bool) -> None:
        self.format = source
        """As it is coded."""
        self.changes = 0
        self.notice = ""
        self._source, self._freedoms = source, (may_ease, may_shrink)
        self._shrinker = Shrinker()
        self._governors: dict[tuple[str, ...], tuple[Governor, list[Rung]]] = {}
        """For each sequence of stages, so that a change of quality keeps the rung."""
        self._chain: Chain | None = None
        self._time = self._busy = 0.0
        self._skipped = self._run_length = 0

    def fitted(self, frame: Frame, chain: Chain, skipped: int) -> Frame:
        """`skipped` counts all the frames so far that came while the coder was busy."""
        governor, rungs = self._governor_for(chain, frame)
        before, time = governor.rung, float(frame.time)
        # A run's first frame may be a key frame, which takes the time of several others.
        if chain is self._chain and self._run_length > 1 and time > self._time:
            governor.note(time - self._time, self._busy, skipped - self._skipped)
        self._time, self._skipped = time, skipped
        self.changes += governor.rung != before
        rung = rungs[governor.rung]
        if chain is not self._chain or governor.rung != before:
            self._start_run(chain, rung)
        if rung.is_hurried:
            frame = replace(frame, steering=Hurried(**vars(frame.steering)))
        self.format = rung.shrunk(frame.format)
        return self._shrinker(frame, self.format)

    def took(self, seconds: float) -> None:
        self._busy = seconds
        self._run_length += 1

    def _governor_for(self, chain: Chain, frame: Frame) -> tuple[Governor, list[Rung]]:
        names = tuple(stage.name for stage in chain.stages)
        if names not in self._governors:
            may_ease, may_shrink = self._freedoms
            # Shrunk text no longer scrolls by whole pixels, and takes the hybrid longer.
            may_shrink = may_shrink and not ("hybrid" in names and is_screen(frame))
            rungs = ladder(chain, self._source, may_ease, may_shrink)
            self._governors[names] = Governor([rung.cost for rung in rungs]), rungs
        return self._governors[names]

    def _start_run(self, chain: Chain, rung: Rung) -> None:
        self._chain, self._run_length, format = chain, 0, rung.shrunk(self._source)
        size = f"{format.width}x{format.height}"
        given_up = ["less effort"] * rung.is_hurried + [size] * (rung.scale < 1)
        self.notice = f"to keep pace: {', '.join(given_up)}" if given_up else ""
