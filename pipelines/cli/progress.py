"""Progress bars, of a command and of the compiler."""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

from codec.progress import displays
from pipelines.cli.session import sessions

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn, TaskID

Item = TypeVar("Item")


def progress(items: Iterable[Item], label: str, total: int | None = None) -> Iterator[Item]:
    """The same items, with a bar on standard error if that is a terminal."""
    if not sys.stderr.isatty():
        yield from items
        return
    from rich.progress import MofNCompleteColumn, TimeElapsedColumn, TimeRemainingColumn

    with progress_bar(MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn()) as bar:
        task = bar.add_task(label, total=total)
        for count, item in enumerate(items, 1):
            bar.update(task, completed=count, total=total and max(total, count))
            yield item


def progress_bar(*columns: "ProgressColumn") -> "Progress":
    """A label, a bar and `columns` on standard error, which leave no trace."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn

    bar = Progress(
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        *columns,
        console=Console(file=sys.stderr),
        transient=True,
        redirect_stdout=False,
    )
    # A bar that a failure abandons must still be taken down, and the cursor shown again.
    if sessions:
        sessions[-1].cleanup.callback(bar.stop)
        sessions[-1].bar = bar
    return bar


class _CompilerBar:
    """A line under the command's own bar if that is showing, since two would garble each other."""

    def __init__(self) -> None:
        self.shown: tuple[Progress, TaskID] | None = None

    def show(self, done: int, total: int) -> None:
        bar = sessions[-1].bar
        is_showing = bar is not None and bar.live.is_started
        # While a bar shows, sys.stderr is a proxy, which in some versions is never a terminal.
        if total and not self.shown and (is_showing or sys.stderr.isatty()):
            from rich.progress import MofNCompleteColumn, TimeElapsedColumn

            if not (bar and is_showing):
                bar = progress_bar(MofNCompleteColumn(), TimeElapsedColumn())
                bar.start()
            self.shown = bar, bar.add_task("compiling", total=total)
        if self.shown:
            bar, task = self.shown
            bar.update(task, completed=done, total=total or None, refresh=True)
            if not total:
                self.shown = None
                bar.remove_task(task)
                if not bar.tasks:
                    bar.stop()


@contextmanager
def compiler_bar() -> Iterator[None]:
    displays.append(_CompilerBar().show)
    try:
        yield
    finally:
        displays.pop()
