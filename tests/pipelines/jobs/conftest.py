from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from pipelines.parallel.workers import Workers


class ThreadWorkers(Workers):
    def __init__(self, count):
        self.count, self.pool, self.tasks = count, ThreadPoolExecutor(count), []

    def slots(self):
        return self.count

    def submit(self, task, samples):
        self.tasks.append(task)
        return self.pool.submit(task, samples)

    def close(self):
        self.pool.shutdown(cancel_futures=True)


@pytest.fixture
def workers(monkeypatch):
    """Threads stand in for processes, which take a second to start. It lists those opened."""
    opened = []

    def open_workers(count, _):
        opened.append(ThreadWorkers(count))
        return closing(opened[-1])

    monkeypatch.setattr("pipelines.cli.long_jobs.open_workers", open_workers)
    return opened
