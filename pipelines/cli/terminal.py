"""What commands share of the terminal: notices, progress bars, Ctrl-C and exit statuses."""

import io
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TextIO, TypeVar

from codec.progress import displays

if TYPE_CHECKING:
    from rich.progress import Progress, ProgressColumn, TaskID

Item = TypeVar("Item")
FAILED, WRONG_CALL, CONCEALED, INTERRUPTED = 1, 2, 3, 130
ECHO_SECONDS = 0.5
"""A signal so soon after another is the same one, sent to the process and to its group."""
HANGUP = getattr(signal, "SIGHUP", None)
ENDINGS = signal.SIGTERM, HANGUP or getattr(signal, "SIGBREAK", signal.SIGTERM)
"""The signals, besides Ctrl-C, that ask a command to end."""


def say(message: str, *more: str) -> None:
    """One line each on standard error, whatever characters a file's name or content put into it."""
    try:
        print(*map(printable, (f"lqv: {message}", *more)), sep="\n", file=sys.stderr, flush=True)
    except OSError:  # Nobody listens any more, which is no reason to lose the work.
        silence(sys.stderr)


def silence(stream: TextIO) -> None:
    with suppress(OSError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())


def take_any_text() -> None:
    """Redirected on Windows, output would be in a code page that has few of the world's letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_free = os.name == "nt" and not os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding="utf-8" if is_free else None, errors="backslashreplace")


def stream_beside(target: str) -> TextIO:
    """Where to report on an output, which may itself be standard output."""
    return sys.stdout if target != "-" and os.path.isfile(target) else sys.stderr


def printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def explain(error: Exception) -> str:
    if isinstance(error, OSError):
        place = f"{error.filename}: " if error.filename else ""
        return f"{place}{error.strerror or error}"
    return "there is not enough memory" if isinstance(error, MemoryError) else str(error)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


class _Stop(KeyboardInterrupt):
    """Raised only where stopping loses nothing, as while a stream waits for its next item."""


@dataclass
class Session:
    """One run of a command."""

    signal_status: int = 0
    """The shell's status for the signal that ended a stream early, or 0."""
    signalled_at: float = 0
    is_waiting: bool = False
    cleanup: ExitStack = field(default_factory=ExitStack)
    bar: "Progress | None" = None
    """The newest."""
    finishes_file: bool = False
    """Whether a first signal only ends the stream, and not the command."""
    is_cut_short: bool = False
    """Whether a signal has kept frames out of the output."""
    terminals: list[TextIO] = field(default_factory=list)

    def catch(self, numbers: Iterable[int]) -> None:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                if number != HANGUP or signal.getsignal(number) != signal.SIG_IGN:  # As by nohup.
                    earlier = signal.signal(number, self.on_signal)
                    self.cleanup.callback(signal.signal, number, earlier)

    def on_signal(self, number: int, _: object) -> None:
        for stream in self.terminals if number == HANGUP else ():
            silence(stream)
        if not self.signal_status:
            self.signal_status, self.signalled_at = 128 + number, time.monotonic()
            if self.is_waiting or not self.finishes_file:
                raise _Stop
        elif number == HANGUP:  # Both the shell and the system send it.
            return
        elif time.monotonic() - self.signalled_at > ECHO_SECONDS:
            # A third ends the process even if tidying up is stuck on a full pipe.
            signal.signal(number, signal.SIG_DFL)
            raise KeyboardInterrupt


_sessions: list[Session] = []


@contextmanager
def command_session() -> Iterator[Session]:
    """Shows notices while it lasts, and puts the signal handlers back afterwards."""
    logger, handler, session = logging.getLogger("lqv"), _Notices(), Session()
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    _sessions.append(session)
    displays.append(_CompilerBar().show)
    session.terminals = [stream for stream in (sys.stdout, sys.stderr) if stream.isatty()]
    try:
        session.catch(number for number in ENDINGS if signal.getsignal(number) == signal.SIG_DFL)
        yield session
    finally:
        displays.pop()
        _sessions.pop()
        session.cleanup.close()
        logger.removeHandler(handler)
        logger.setLevel(level)


def until_interrupted(items: Iterable[Item]) -> Iterator[Item]:
    """The first Ctrl-C ends the stream, so that the command finishes its file.

    A second raises KeyboardInterrupt.
    """
    put_off_signals()
    return _until_signal(iter(items), _sessions[-1])


def put_off_signals() -> None:
    """From now on the first one only sets `was_interrupted`."""
    _sessions[-1].finishes_file = True
    _sessions[-1].catch((signal.SIGINT, *ENDINGS))


def _until_signal(items: Iterator[Item], session: Session) -> Iterator[Item]:
    count = 0
    while not (session.signal_status and count):
        try:
            try:
                # Python runs signal handlers on the main thread only.
                session.is_waiting = (
                    bool(count) and threading.current_thread() is threading.main_thread()
                )
                item = next(items)
            finally:
                session.is_waiting = False
        except StopIteration:
            return
        except _Stop:
            break
        count += 1
        yield item
    session.is_cut_short = True
    say(f"interrupted: finishing with the {count} frames so far (Ctrl-C again stops at once)")


def was_interrupted() -> bool:
    return bool(_sessions[-1].signal_status)


def was_cut_short() -> bool:
    return _sessions[-1].is_cut_short


def stop_if_interrupted() -> None:
    if was_interrupted():
        raise KeyboardInterrupt


def stoppable(items: Iterable[Item]) -> Iterator[Item]:
    """For a pass that leaves nothing to keep, so that the first Ctrl-C gives it up."""
    for item in items:
        stop_if_interrupted()
        yield item


def until_abandoned(items: Iterable[Item]) -> Iterator[Item]:
    """A second Ctrl-C drops what a coder still holds, but not what it has already given."""
    has_begun = False
    try:
        for item in items:
            has_begun = True
            yield item
    except KeyboardInterrupt:
        if not has_begun:
            raise
        _sessions[-1].signal_status = _sessions[-1].signal_status or INTERRUPTED
        _sessions[-1].is_cut_short = True
        say("stopped: keeping the frames that were already coded")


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
    if _sessions:
        _sessions[-1].cleanup.callback(bar.stop)
        _sessions[-1].bar = bar
    return bar


class _CompilerBar:
    """A line under the command's own bar if that is showing, since two would garble each other."""

    def __init__(self) -> None:
        self.shown: tuple[Progress, TaskID] | None = None

    def show(self, done: int, total: int) -> None:
        bar = _sessions[-1].bar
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
