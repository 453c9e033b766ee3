"""Making a source's timestamps rise, whatever it offers."""

import math


class Clock:
    """Keeps every timestamp that is usable, and invents the others as close by as it can."""

    def __init__(self, ticks_per_second: float, least_step: int, is_shared: bool = False) -> None:
        # A track that shares its clock with others must not close a jump on its own.
        self._jump = math.inf if is_shared else ticks_per_second / 2
        self._least_step = least_step
        self._shift = 0
        self._stated: int | None = None
        self._last: int | None = None
        self._expected = 0

    def __call__(self, stated: int | None, duration: int) -> int:
        if stated is None or (stated == self._stated and self._least_step):
            pts = self._expected
        elif self._last is None:
            pts = stated
        else:
            if stated + self._shift < self._last - self._jump:
                # The source's clock was set back, as where two recordings are joined.
                self._shift = self._expected - stated
            pts = max(stated + self._shift, self._last + self._least_step)
        self._stated, self._last, self._expected = stated, pts, pts + duration
        return pts
