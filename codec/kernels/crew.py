"""Kernels on several threads: counters to wait on, and a crew that shares out numbered jobs.

A thread that sleeps can take longer to wake than a job takes, above all in a virtual machine. So
while frames come as fast as they are coded, waiting threads stay awake for a few milliseconds,
offering their core to others, and helpers go from job to job without the GIL. When frames come
slowly, as from a camera or a network, that would only burn power, and they sleep instead.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future

from codec.kernels.functions import inline, inner
from codec.kernels.intrinsics import advance, advance_from, look_at, nap, offer_core
from codec.kernels.launching import kernel
from codec.kernels.memory import Struct, zeros
from codec.kernels.spans import Span

PATIENCE = 10_000
"""How many times a waiting thread offers its core before it sleeps or leaves."""
SHORTEST_NAP, NAP_STEP, LONGEST_NAP = 1, 40, 400
"""In microseconds. In a slow stream, each nap is a step longer than the one before."""
FOREVER = 1 << 62
"""In a counter, this makes the threads that wait for it leave their kernels."""


class AbandonedError(Exception):
    """What a thread was waiting for will never come."""


class Pace(Struct):
    is_slow: int
    """Whether the stream is held up by its source or its consumer: see `codec.threads.paced`."""


@inline
def idle(pace: Pace, offers: int) -> None:
    """Let a moment pass, after `offers` such moments in a row."""
    if pace.is_slow:
        nap(min(offers * NAP_STEP, LONGEST_NAP))
    elif offers < PATIENCE:
        offer_core()
    else:
        nap(SHORTEST_NAP)


@inner
def wait_for(counter: Span[int], value: int, pace: Pace) -> None:
    """Return once another thread has advanced `counter` to `value`."""
    offers, reached = 0, look_at(counter)
    while reached < value:
        offers += 1
        idle(pace, offers)
        reached = look_at(counter)
    if reached >= FOREVER:
        raise AbandonedError


class Jobs(Struct):
    """Counts of jobs, which are numbered from 0."""

    posted: Span[int] = zeros()
    taken: Span[int] = zeros()


@inner
def take_job(jobs: Jobs) -> int:
    """The number of the oldest job that nobody has taken, or -1 if there is none."""
    while True:
        job = look_at(jobs.taken)
        if job >= look_at(jobs.posted):
            return -1
        if advance_from(jobs.taken, job):
            return job


@kernel
def post(jobs: Jobs, count: int) -> None:
    advance(jobs.posted, count)


class Crew:
    """Helpers, each of which takes jobs until none comes. Whoever posts takes jobs as well.

    Jobs are taken in order, so one may wait for an earlier one. If one of the crew fails, `abandon`
    must set to FOREVER whatever others may be waiting for.
    """

    def __init__(
        self, helpers: Sequence[Callable[[], None]], pool: Executor, abandon: Callable[[], None]
    ) -> None:
        self.pace = Pace()
        self._pool, self._abandon = pool, abandon
        self._running: dict[Callable[[], None], Future[None] | None] = dict.fromkeys(helpers)
        self._failure: BaseException | None = None

    def set_pace(self, is_slow: bool) -> None:
        self.pace.is_slow = is_slow

    def wake(self, needed: int | None = None) -> None:
        """Call back the helpers that have left: in a slow stream, no more than are `needed`."""
        absent = [each for each, running in self._running.items() if not running or running.done()]
        for helper in absent[: needed if self.pace.is_slow else None]:
            self._running[helper] = self._pool.submit(self._take, helper)

    def work(self, take_jobs: Callable[[], None]) -> None:
        """Take jobs on this thread. Raises what any of the crew has raised."""
        self._take(take_jobs)
        if self._failure:
            raise self._failure

    def _take(self, take_jobs: Callable[[], None]) -> None:
        try:
            take_jobs()
        except BaseException as error:
            self._failure = self._failure or error
            self._abandon()
