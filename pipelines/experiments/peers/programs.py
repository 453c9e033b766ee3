"""Outside programs: finding them, showing their commands, and running those without a shell."""

import os
import re
import shutil
import signal
import subprocess
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from bitstream.errors import LqvError, SettingError

_COMPLAINT = re.compile(r"error|unknown|invalid|unrecogni|cannot|\bnot\b|fail|incompatible", re.I)


def find_program(name: str) -> str:
    """Its whole path, which holds in any folder."""
    if found := shutil.which(name):
        return os.path.abspath(found)
    if os.path.isfile(name):
        fix = f"make it executable, and write it as {os.path.abspath(name)}"
        raise SettingError(f"the program {name} cannot be run: {fix}")
    raise SettingError(f"there is no program {name!r}")


def stamp(path: str | Path) -> str:
    """Changes when the file does. Programs and models are too large to hash on every run."""
    status = os.stat(path)
    return f"{status.st_size} {status.st_mtime_ns}"


def shown(words: Sequence[str]) -> str:
    return " ".join(word if re.fullmatch(r"[^\s'\"]+", word) else repr(word) for word in words)


def run_program(words: Sequence[str], folder: str | Path | None = None) -> list[str]:
    """The lines that it wrote to standard output and standard error."""
    name = Path(words[0]).name
    try:
        process = subprocess.Popen(
            words,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
    except OSError as error:
        raise LqvError(f"cannot run {words[0]}: {error.strerror}") from error
    with process, _ending_together(process):
        output = process.communicate()[0].decode(errors="replace")
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    if status := process.returncode:
        end = f"was ended by signal {-status}" if status < 0 else f"ended with status {status}"
        raise LqvError(f"{name} {end}: {_cause(lines)}" if lines else f"{name} {end}")
    return lines


def _cause(lines: list[str]) -> str:
    """Most programs name the cause with their first complaint, or just before it; Python, last."""
    first = next((at for at, line in enumerate(lines) if _COMPLAINT.search(line)), None)
    if first is None or any(line.startswith("Traceback") for line in lines):
        return lines[-1][:400]
    return re.sub(r"\[[^]]* @ \w+] ", "", " ".join(lines[max(0, first - 1) : first + 1]))[-400:]


@contextmanager
def _ending_together(process: subprocess.Popen[bytes]) -> Iterator[None]:
    """A worker that is told to end takes the program with it."""

    def end(number: int, _: object) -> None:
        process.kill()
        os._exit(128 + number)

    is_main = threading.current_thread() is threading.main_thread()
    would_die = is_main and signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    if would_die:
        signal.signal(signal.SIGTERM, end)
    try:
        yield
    finally:
        process.kill()
        if would_die:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
