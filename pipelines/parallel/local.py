"""Worker processes on this machine.

They are loky's, which do not run the caller's script again and can be sent its classes.
"""

import multiprocessing.resource_tracker
import os
import shutil
import signal
import sys
import tempfile
import threading
import time
import warnings
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import LifoQueue
from typing import Any

import loky.backend.resource_tracker
from loky import BrokenProcessPool, ProcessPoolExecutor
from loky.backend.context import LokyContext
from loky.backend.process import LokyProcess

from codec.kernels.ahead import compile_all
from codec.kernels.launching import compile_missing, declared_orders
from codec.kernels.machine import this_processor
from pipelines.parallel.workers import Task, WorkerError, Workers

_STOPS = [
    each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
]
"""These reach every process of a group, and only the parent should answer them."""


class _Worker(LokyProcess):
    def kill(self) -> None:
        """loky's last resort where it has neither psutil nor pgrep, which its own process lacks."""
        os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))


class _Context(LokyContext):
    Process = _Worker


def _hold_signals(is_held: bool) -> None:
    """For this thread, and for the processes that it starts, until they can sit them out."""
    if sys.platform != "win32":
        signal.pthread_sigmask(signal.SIG_BLOCK if is_held else signal.SIG_UNBLOCK, _STOPS)


def _start_trackers() -> None:
    """These processes free semaphores. Left to start later, they would undo a hold on signals."""
    if sys.platform != "win32":
        _hold_signals(True)  # So that they outlast a hang-up.
        try:
            loky.backend.resource_tracker.ensure_running()
            multiprocessing.resource_tracker.ensure_running()
        finally:
            _hold_signals(False)


def _settle_in(parent: int, scratch: str) -> None:
    for number in _STOPS:  # Not ignored, which the programs that a worker runs would inherit.
        signal.signal(number, lambda *_: None)
    _hold_signals(False)
    threading.Thread(None, _end_with, "lqv-watch", (parent, scratch), daemon=True).start()


def _end_with(parent: int, scratch: str) -> None:
    """A parent that is killed cannot stop its workers, whose task may have hours to go."""
    if sys.platform == "win32":
        import _winapi

        with suppress(OSError):  # It has ended already.
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)
    shutil.rmtree(scratch, ignore_errors=True)
    os._exit(1)


class LocalWorkers(Workers):
    """Each process is a pool of its own, since a crash takes down a whole pool's tasks."""

    def __init__(self, processes: int) -> None:
        warnings.filterwarnings("ignore", "Failed to kill subprocesses", module="loky")
        # A plug-in's network may well take as much memory as loky takes for a leak.
        warnings.filterwarnings("ignore", "A worker was restarted", module="loky")
        # A killed worker cannot tidy up, so its temporary files go where this process can.
        self._scratch = tempfile.TemporaryDirectory(prefix="lqv-", ignore_cleanup_errors=True)
        _start_trackers()
        self._pools = [self._new_pool() for _ in range(processes)]
        self._free: LifoQueue[int] = LifoQueue()
        for slot in range(processes):
            self._free.put(slot)
        self._threads = ThreadPoolExecutor(processes, initializer=_hold_signals, initargs=(True,))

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
            context=_Context(),
            initializer=_settle_in,
            initargs=(os.getpid(), self._scratch.name),
            env={"TMPDIR": self._scratch.name},
        )
