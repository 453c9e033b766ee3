"""Chooses among ever cheaper ways to code, so that the preview keeps pace with its source."""

from collections import deque
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

# A load is the share of the time between two frames that it takes to code one.
AIM, FULL, SWAMPED = 0.6, 0.9, 1.25
IDLE = 0.4
"""Below this load, frames are lost because they come in bursts, and less work would not help."""
GLANCE, LOOK, MEMORY = 3, 15, 150
"""Frames after which the coder counts as swamped, or as full, and those that are remembered."""
MOST_MISSES = 2
FIRST_PATIENCE = 4.0
TRIAL = 30.0
"""Seconds for which a rise must hold, or else the next one waits twice as long."""


class _Note(NamedTuple):
    interval: float
    busy: float
    missed: bool


class Governor:
    """A new size costs a key frame, so it goes down in one leap and up only with time to spare."""

    def __init__(self, costs: Sequence[float]) -> None:
        """`costs` guess at the time for a frame on each rung, in any unit and in falling order."""
        self.rung = 0
        self._costs = costs
        self._notes: deque[_Note] = deque(maxlen=MEMORY)
        self._patience = [FIRST_PATIENCE] * len(costs)
        """Seconds to stay on one rung before rising to each."""
        self._settled = 0.0
        self._is_on_trial = False

    def note(self, elapsed: float, busy: float, missed: int) -> None:
        """A frame took `busy` seconds. The next comes `elapsed` later, after `missed` lost ones."""
        interval = elapsed / (1 + missed)
        self._notes.append(_Note(interval, busy, missed > 0))
        self._settled += elapsed
        if self._is_on_trial and self._settled > TRIAL:
            self._is_on_trial, self._patience[self.rung] = False, FIRST_PATIENCE
        if self._is_behind():
            self._fall()
        else:
            self._rise()

    def _load(self, frames: int) -> float:
        """Of the last frames but the slowest, since one stall says nothing about the next."""
        notes = list(self._notes)[-frames:]
        times = sorted(note.busy for note in notes)
        return fmean(times[:-1] or times) / median(note.interval for note in notes)

    def _is_behind(self) -> bool:
        if len(self._notes) < GLANCE:
            return False
        load = self._load(LOOK)
        if sum(note.missed for note in self._notes) > MOST_MISSES and load > IDLE:
            return True
        return load > (FULL if len(self._notes) >= LOOK else SWAMPED)

    def _affordable(self, load: float) -> int:
        """The best rung that should leave time to spare."""
        budget = self._costs[self.rung] * AIM
        return sum(cost * load > budget for cost in self._costs)

    def _fall(self) -> None:
        if self.rung == len(self._costs) - 1:
            return
        if self._is_on_trial:
            for rung in range(self.rung + 1):
                self._patience[rung] *= 2
        self._go_to(max(self._affordable(self._load(LOOK)), self.rung + 1))

    def _rise(self) -> None:
        if due := [rung for rung in range(self.rung) if self._settled > self._patience[rung]]:
            best = max(due[0], self._affordable(max(self._load(LOOK), self._load(MEMORY))))
            if best < self.rung:
                self._go_to(best)

    def _go_to(self, rung: int) -> None:
        self._is_on_trial, self._settled = rung < self.rung, 0.0
        self.rung = min(rung, len(self._costs) - 1)
        self._notes.clear()
