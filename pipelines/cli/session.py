"""One run of a command: its notices, and what Ctrl-C and other signals do to it."""

import logging
import signal
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, TextIO, TypeVar

from pipelines.cli.terminal import INTERRUPTED, say, silence
from pipelines.notices import notices

if TYPE_CHECKING:
    from rich.progress import Progress

Item = TypeVar("Item")

ECHO_SECONDS = 0.5
"""A signal so soon after another is the same one, sent to the process and to its group."""
HANGUP = getattr(signal, "SIGHUP", None)
ENDINGS = signal.SIGTERM, HANGUP or getattr(signal, "SIGBREAK", signal.SIGTERM)
"""The signals, besides Ctrl-C, that ask a command to end."""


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


sessions: list[Session] = []


@contextmanager
def command_session() -> Iterator[Session]:
    """Shows notices while it lasts, and puts the signal handlers back afterwards."""
    handler, session = _Notices(), Session()
    level = notices.level
    notices.addHandler(handler)
    notices.setLevel(logging.INFO)
    sessions.append(session)
    session.terminals = [stream for stream in (sys.stdout, sys.stderr) if stream.isatty()]
    try:
        session.catch(number for number in ENDINGS if signal.getsignal(number) == signal.SIG_DFL)
        yield session
    finally:
        sessions.pop()
        session.cleanup.close()
        notices.removeHandler(handler)
        notices.setLevel(level)


def until_interrupted(items: Iterable[Item]) -> Iterator[Item]:
    """The first Ctrl-C ends the stream, so that the command finishes its file.

    A second raises KeyboardInterrupt.
    """
    put_off_signals()
    return _until_signal(iter(items), sessions[-1])


def put_off_signals() -> None:
    """From now on the first one only sets `was_interrupted`."""
    sessions[-1].finishes_file = True
    sessions[-1].catch((signal.SIGINT, *ENDINGS))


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
    return bool(sessions[-1].signal_status)


def was_cut_short() -> bool:
    return sessions[-1].is_cut_short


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
        sessions[-1].signal_status = sessions[-1].signal_status or INTERRUPTED
        sessions[-1].is_cut_short = True
        say("stopped: keeping the frames that were already coded")
