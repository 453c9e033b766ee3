"""Worker processes on this machine.

They are loky's, which do not run the caller's script again and can be sent its classes.
"""

import signal
import tempfile
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from queue import LifoQueue
from typing import Any

from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from codec.kernels.ahead import compile_all
from codec.kernels.launching import compile_missing, declared_orders
from codec.kernels.machine import this_processor
from pipelines.parallel.workers import Task, WorkerError, Workers

_IDLE_SECONDS = 60
"""After which a worker leaves by itself, so that none outlives a killed run for long."""


class _Worker(LokyProcess):
    def kill(self) -> None:
        """loky's last resort where it has neither psutil nor pgrep, which its own process lacks."""
        self.terminate()


class _Context(LokyContext):
    Process = _Worker


def _sit_out_ctrl_c() -> None:
    """It reaches every process of the terminal, and only the parent should answer it.

    A handler, since the programs that a worker runs would inherit an order to ignore it.
    """
    signal.signal(signal.SIGINT, lambda *_: None)


class LocalWorkers(Workers):
    """Each process is a pool of its own, since a crash takes down a whole pool's tasks."""

    def __init__(self, processes: int) -> None:
        warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
        # A plug-in's network may well take as much memory as loky takes for a leak.
        warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
        # A killed worker cannot tidy up, so its temporary files go where this process can.
        self._scratch = tempfile.TemporaryDirectory(prefix="lqv-", ignore_cleanup_errors=True)
        self._pools = [self._new_pool() for _ in range(processes)]
        self._free: LifoQueue[int] = LifoQueue()
        for slot in range(processes):
            self._free.put(slot)
        self._threads = ThreadPoolExecutor(processes)

    def slots(self) -> int:
        return len(self._pools)

    def compile_kernels(self, of_chains: bool) -> None:
        """Chains import their kernels only as they run; those of the metrics are imported."""
        if of_chains:
            compile_all([this_processor()])
        else:
            compile_missing(declared_orders(this_processor()))

    def share(self, samples: Path) -> Path:
        return samples

    def submit(self, task: Task, samples: Any) -> Future[Any]:
        return self._threads.submit(self._run, task, samples)

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for pool in self._pools:
            pool.shutdown(kill_workers=True)
        self._scratch.cleanup()

    def _run(self, task: Task, samples: Any) -> Any:
        slot = self._free.get()
        try:
            return self._pools[slot].submit(task, samples).result()
        except BrokenProcessPool as error:
            self._pools[slot] = self._new_pool()
            raise WorkerError("the worker process crashed or ran out of memory") from error
        finally:
            self._free.put(slot)

    def _new_pool(self) -> ProcessPoolExecutor:
        return ProcessPoolExecutor(
            1,
            timeout=_IDLE_SECONDS,
            context=_Context(),
            initializer=_sit_out_ctrl_c,
            env={"TMPDIR": self._scratch.name},
        )
