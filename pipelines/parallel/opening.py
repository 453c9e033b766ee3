"""Choosing between local processes and a cluster. Only the one that is used is imported."""

from contextlib import closing

from bitstream.errors import SettingError
from pipelines.parallel.workers import Workers


def open_workers(processes: int = 1, scheduler: str | None = None) -> closing[Workers]:
    """For `with`: a cluster's workers, or else so many local processes."""
    if scheduler is None:
        from pipelines.parallel.local import LocalWorkers

        return closing(LocalWorkers(processes))
    try:
        from pipelines.parallel.cluster import ClusterWorkers
    except ImportError as error:
        raise SettingError(
            'a scheduler needs Dask: install lqv\'s extra "cluster", or "dask[distributed]"'
        ) from error
    return closing(ClusterWorkers(scheduler))
