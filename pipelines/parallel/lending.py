"""Files that a cluster's workers read from the client a block at a time, through Dask's queues.

So the scheduler holds at most one block for each worker, however large the files are.
"""

import io
import threading
import uuid
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from distributed import Client, Queue, get_client

from pipelines.parallel.workers import WorkerError

BLOCK = 4 << 20
PATIENCE = 5
"""Seconds after which a waiting worker asks whether the client is still there."""


class Lender:
    """Answers requests on a thread, and only for the files that it has lent."""

    def __init__(self, client: Client) -> None:
        self._client, self._requests = client, Queue(f"lqv-{uuid.uuid4()}", client)
        self._paths: list[Path] = []
        self._thread = threading.Thread(None, self._serve, "lqv-lend", daemon=True)
        self._thread.start()

    def lend(self, path: Path) -> "_Loan":
        self._paths.append(path)
        return _Loan(self._client.id, self._requests.name, len(self._paths) - 1)

    def close(self) -> None:
        if self._client.status == "running":
            with suppress(OSError):
                self._requests.put(None)
                self._thread.join(PATIENCE)
                self._requests.close()

    def _serve(self) -> None:
        with suppress(Exception):  # The scheduler has gone, which the client's own thread reports.
            while request := self._requests.get():
                name, number, offset = request
                replies = Queue(name, self._client)
                replies.put(self._block(number, offset))
                replies.close()

    def _block(self, number: int, offset: int) -> bytes | str:
        """The bytes from `offset` on, or as text why they cannot be read."""
        try:
            with self._paths[number].open("rb") as file:
                file.seek(offset)
                return file.read(BLOCK)
        except OSError as error:
            return str(error)


@dataclass(frozen=True)
class _Loan:
    client_id: str
    requests: str
    number: int

    def open(self, mode: str) -> io.BufferedReader:
        return io.BufferedReader(_Reader(self), BLOCK)


class _Reader(io.RawIOBase):
    def __init__(self, loan: _Loan) -> None:
        self._loan, self._client = loan, get_client()
        self._requests = Queue(loan.requests, self._client)
        self._replies = Queue(f"lqv-{uuid.uuid4()}", self._client)
        self._block, self._offset = io.BytesIO(), 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not (count := self._block.readinto(buffer)):
            self._block = io.BytesIO(self._fetch())
            count = self._block.readinto(buffer)
        self._offset += count
        return count

    def close(self) -> None:
        if not self.closed:
            self._requests.close()
            self._replies.close()
        super().close()

    def _fetch(self) -> bytes:
        self._requests.put((self._replies.name, self._loan.number, self._offset))
        while True:
            with suppress(TimeoutError):
                if isinstance(block := self._replies.get(timeout=PATIENCE), str):
                    raise WorkerError(block)
                return bytes(block)
            if not self._client.run_on_scheduler(_is_connected, self._loan.client_id):
                raise WorkerError("the client has gone")


def _is_connected(client_id: str, dask_scheduler: Any) -> bool:
    return client_id in dask_scheduler.clients
