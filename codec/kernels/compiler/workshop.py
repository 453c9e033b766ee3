"""Compiles every function that some kernels reach, each as soon as a caller shows its types."""

import gc
import multiprocessing
import os
import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from multiprocessing.connection import wait as wait_for_handles
from typing import Any

from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from codec.kernels.compiler.calls import Call, is_inlined
from codec.kernels.compiler.entry import call_of, entry_of
from codec.kernels.compiler.objects import (
    Compiled,
    compile_call,
    compile_module,
    merge_callees,
    stored,
)
from codec.kernels.fingerprints import reached_from
from codec.kernels.machine import Processor
from codec.kernels.places import CompileError, Place, start_of
from codec.kernels.programs import ENTRY, Order, Program
from codec.threads import thread_count

MOST_WORKERS = 16
"""Each takes about 200 MB, and more would mostly wait for callers to be translated."""
Report = Callable[[int, int], None]
Submit = Callable[..., Future[Compiled]]
_Job = tuple[Call, Processor]


def _compile_all(jobs: dict[_Job, Place], submit: Submit, report: Report) -> dict[_Job, Compiled]:
    """The jobs, each given with a place where it is called, and all that they call."""
    expected = {
        (routine, processor)
        for call, processor in jobs
        for routine in reached_from(call.routine, lambda _: True)
        if not is_inlined(routine)
    }
    done: dict[_Job, Compiled] = {}
    running: dict[Future[Compiled], _Job] = {}
    waiting, seen = list(jobs), set()
    callers = {call: place for (call, _), place in jobs.items()}

    def result_of(future: Future[Compiled]) -> Compiled:
        error, call = future.exception(), running[future][0]
        if isinstance(error, CompileError) and callers[call] != start_of(call.routine):
            raise error.called_from(callers[call]) from error.__cause__
        return future.result()

    while waiting or running:
        finished = []
        for job in dict.fromkeys(waiting):
            if job not in seen:
                seen.add(job)
                if found := stored(*job):
                    finished.append((job, found))
                else:
                    running[submit(compile_call, *job)] = job
        if not finished:
            ready = wait(running, return_when=FIRST_COMPLETED).done
            results = {future: result_of(future) for future in ready}
            finished = [(running.pop(future), result) for future, result in results.items()]
        for _, compiled in finished:
            callers.update(compiled.callees)
        done.update(finished)
        waiting = [(call, job[1]) for job, compiled in finished for call in compiled.callees]
        report(len(done), max(len(expected), len(seen)))
    return done


def _objects_for(
    calls: Iterable[Call], processor: Processor, done: dict[_Job, Compiled]
) -> list[tuple[str, bytes]]:
    reached: dict[Call, bytes] = {}
    waiting = list(calls)
    while waiting:
        if (call := waiting.pop()) not in reached:
            reached[call], callees = done[call, processor]
            waiting += callees
    return [(call.symbol, code) for call, code in reached.items()]


def _programs(orders: list[Order], submit: Submit, report: Report) -> list[tuple[str, Program]]:
    entries = []
    for order in orders:
        module, result = entry_of(order)
        callees = merge_callees(module, {call_of(order): start_of(order.kernel)})
        entry = compile_module(module, order.kernel, ENTRY, callees, order.processor)
        entries.append((result, entry))
    pairs = list(zip(orders, entries, strict=True))
    jobs = {
        (call, order.processor): place
        for order, (_, entry) in pairs
        for call, place in entry.callees.items()
    }
    done = _compile_all(jobs, submit, report)
    return [
        (order.name, Program(result, code, _objects_for(callees, order.processor, done)))
        for order, (result, (code, callees)) in pairs
    ]


def _at_once(function: Callable[..., Compiled], *arguments: Any) -> Future[Compiled]:
    future: Future[Compiled] = Future()
    try:
        future.set_result(function(*arguments))
    except CompileError as error:
        future.set_exception(error)
    return future


def compile_here(orders: list[Order], report: Report) -> Iterator[tuple[str, Program]]:
    with global_compiler_lock:
        return iter(_programs(orders, _at_once, report))


def _start_worker() -> None:
    def leave_with_parent() -> None:
        parent = multiprocessing.parent_process()
        wait_for_handles([parent.sentinel] if parent else [])
        os._exit(1)

    # Collecting takes a tenth of the time, and finds little in a process that is soon gone.
    gc.set_threshold(100_000)
    threading.Thread(target=leave_with_parent, daemon=True).start()


def serve() -> None:
    """Be the builder of `codec.kernels.building`: orders in, progress, programs or an error out."""

    def send(*message: Any) -> None:
        sys.stdout.buffer.write(pickle.dumps(message))
        sys.stdout.buffer.flush()

    gc.disable()
    orders = pickle.load(sys.stdin.buffer)
    cpu_target.target_context.refresh()  # once, for all that fork from here
    gc.freeze()
    gc.enable()
    method = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
    pool = ProcessPoolExecutor(min(thread_count(), MOST_WORKERS), method, _start_worker)
    try:
        for message in _programs(orders, pool.submit, send):
            send(*message)
    except CompileError as error:
        send(None, error)
    finally:
        pool.shutdown(cancel_futures=True)
