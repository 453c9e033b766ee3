"""Kernels on several threads: counters to wait on, and a crew that shares out numbered jobs.

A thread that sleeps can take longer to wake than a job takes, above all in a virtual machine. So
waiting threads stay awake for a few milliseconds, offering their core to others, and helpers go
from job to job without the GIL.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future

from codec.kernels import inline
from codec.kernels.functions import inner
from codec.kernels.intrinsics import advance, advance_from, look_at, nap, offer_core
from codec.kernels.launching import kernel
from codec.kernels.memory import Span, Struct, zeros

PATIENCE = 10_000
"""How many times a waiting thread offers its core before it sleeps or leaves."""
FOREVER = 1 << 62


@inline
def idle(offers: int) -> None:
    if offers < PATIENCE:
        offer_core()
    else:
        nap(1)


@inner
def wait_for(counter: Span[int], value: int) -> None:
    """Return once another thread has advanced `counter` to `value`."""
    offers = 0
    while look_at(counter) < value:
        offers += 1
        idle(offers)


class Jobs(Struct):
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

    Jobs are taken in order, so one may wait for an earlier one. If a helper fails, `abandon` must
    release whatever others may be waiting for.
    """

    def __init__(
        self, helpers: Sequence[Callable[[], None]], pool: Executor, abandon: Callable[[], None]
    ) -> None:
        self._pool, self._abandon = pool, abandon
        self._running: dict[Callable[[], None], Future[None] | None] = dict.fromkeys(helpers)
        self._failure: BaseException | None = None

    def wake(self) -> None:
        """Call back the helpers that have left."""
        for helper, running in self._running.items():
            if running is None or running.done():
                self._running[helper] = self._pool.submit(self.work, helper)

    def work(self, take_jobs: Callable[[], None]) -> None:
        """Take jobs on this thread. Raises what any of the crew has raised."""
        try:
            take_jobs()
        except Exception as error:
            self._failure = self._failure or error
            self._abandon()
        if self._failure:
            raise self._failure
