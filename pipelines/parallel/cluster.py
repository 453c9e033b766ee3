"""The workers of a Dask scheduler. They need lqv installed, but share no files with the client.

Shared samples go into the task graph, not straight to a worker, so the scheduler can repeat the
work of a worker that stops. A lent file stays with the client, and can be read again too.
"""

import logging
import warnings
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker

from bitstream.errors import LqvError, SettingError
from pipelines.notices import notices
from pipelines.parallel.lending import Lender
from pipelines.parallel.versions import code_digest, library_versions
from pipelines.parallel.workers import Lent, Task, WorkerError, Workers

_CONNECT_SECONDS = 10


class ClusterWorkers(Workers):
    def __init__(self, address: str) -> None:
        self._address = address
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (ValueError, TypeError) as error:
            raise SettingError(
                f"{address!r} is not a scheduler's address, such as tcp://HOST:8786: {error}"
            ) from error
        except OSError as error:
            raise LqvError(f"no Dask scheduler answers at {address}") from error
        self._executor = self._client.get_executor(pure=False)
        self._version = _version()
        self._had_workers = True
        self._lender: Lender | None = None

    def slots(self) -> int:
        with self._connection():
            slots = sum(self._client.nthreads().values())
        if self._had_workers and not slots:
            notices.warning("waiting for a worker to join the scheduler at %s", self._address)
        self._had_workers = slots > 0
        return slots

    def share(self, samples: Path) -> Any:
        with self._connection():
            return self._client.submit(bytes, samples.read_bytes(), pure=False)

    def lend(self, path: Path) -> Lent:
        with self._connection():
            self._lender = self._lender or Lender(self._client)
        return self._lender.lend(path)

    def submit(self, task: Task, samples: Any) -> Future[Any]:
        with self._connection():
            return self._executor.submit(partial(_run, task, self._version), samples)

    def result(self, future: Future[Any]) -> Any:
        try:
            return future.result()
        except KilledWorker as error:
            raise WorkerError("every worker that tried it crashed or ran out of memory") from error
        except CancelledError as error:
            raise WorkerError(f"the scheduler at {self._address} gave the task up") from error

    def close(self) -> None:
        # Closing a client that is still trying to reconnect logs a traceback.
        noise = logging.getLogger("distributed.client")
        was_disabled, noise.disabled = noise.disabled, True
        try:
            if self._lender:
                self._lender.close()
            self._client.close()
        finally:
            noise.disabled = was_disabled

    @contextmanager
    def _connection(self) -> Iterator[None]:
        if self._client.status == "running":
            try:
                with warnings.catch_warnings():
                    warnings.filterwarnings("ignore", "Sending large graph")
                    yield
                return
            except OSError:
                pass
        raise LqvError(f"lost the Dask scheduler at {self._address}")


def _version() -> str:
    code = code_digest("bitstream", "codec", "pipelines")
    versions = library_versions()
    return f"lqv {versions['lqv']} ({code}) with av {versions['av']}"


# A worker keeps running the code that it imported, whatever is edited later.
_worker_version = cache(_version)


def _run(task: Task, wanted_version: str, samples: Any) -> Any:
    if _worker_version() != wanted_version:
        raise WorkerError(
            f"a worker runs {_worker_version()}, not {wanted_version}; update and restart it"
        )
    return task(samples)
