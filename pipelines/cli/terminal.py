"""What commands share of the terminal: its lines of text, and exit statuses."""

import io
import os
import sys
from contextlib import suppress
from typing import TextIO

FAILED, WRONG_CALL, CONCEALED, INTERRUPTED = 1, 2, 3, 130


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
