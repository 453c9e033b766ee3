"""Machine code on disk: that which a wheel carries, and that which was compiled here.

A file is named by a fingerprint and written whole or not at all, so processes can share a folder.
What it holds is run, so nobody else may be able to plant one.
"""

import hashlib
import logging
import os
import pickle
import stat
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

SHIPPED = Path(__file__).with_name("shipped")
KEPT_SECONDS = 30 * 24 * 3600


def _candidates() -> Iterator[Path]:
    """Where compiled code may be kept, best first."""
    if chosen := os.environ.get("LQV_CACHE_DIR"):
        yield Path(chosen)
        return
    base = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or "~/.cache"
    yield Path(os.path.expanduser(base), "lqv", "kernels")
    if hasattr(os, "getuid"):
        with suppress(OSError):
            yield Path(tempfile.gettempdir(), f"lqv-kernels-{os.getuid()}")


def _objection_to(status: os.stat_result) -> str | None:
    if not hasattr(os, "getuid"):
        return None
    if stat.S_ISLNK(status.st_mode):
        return "it is a symbolic link"
    if status.st_uid not in (os.getuid(), 0):
        return "it belongs to another user"
    return "others can write to it" if status.st_mode & (stat.S_IWGRP | stat.S_IWOTH) else None


@cache
def _folders() -> list[Path]:
    """Those that can be trusted, up to the first that can be written."""
    trusted = []
    for folder in _candidates():
        with suppress(OSError):
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if objection := _objection_to(folder.lstat()):
                logging.getLogger("lqv").warning("not keeping kernels in %s: %s", folder, objection)
                continue
            trusted.append(folder)
            if os.access(folder, os.W_OK):
                break
    return trusted


def cache_folder() -> Path | None:
    return next((folder for folder in _folders() if os.access(folder, os.W_OK)), None)


def _read(path: Path, is_installed: bool) -> Any:
    with suppress(OSError), path.open("rb") as file:
        # The open file is judged, since a folder can be swapped after it was looked at.
        if is_installed or not _objection_to(os.fstat(file.fileno())):
            digest, data = file.read(32), file.read()
            if digest == hashlib.sha256(data).digest():
                return pickle.loads(data)
    return None


def fetch(name: str) -> Any:
    """What was kept under `name`, or None."""
    if shipped := _read(SHIPPED / name, is_installed=True):
        return shipped
    return next(filter(None, (_read(each / name, is_installed=False) for each in _folders())), None)


def write(path: Path, value: Any) -> None:
    data = pickle.dumps(value, protocol=5)
    descriptor, partial = tempfile.mkstemp(prefix=f"{path.name}.", dir=path.parent)
    try:
        with open(descriptor, "wb") as file:
            file.write(hashlib.sha256(data).digest() + data)
        os.chmod(partial, 0o644)
        os.replace(partial, path)
    finally:
        Path(partial).unlink(missing_ok=True)


def keep(name: str, value: Any) -> None:
    """Store it if that can be done. If not, it will be compiled again."""
    if folder := cache_folder():
        with suppress(OSError):
            write(folder / name, value)


def forget_old_versions() -> None:
    """Remove the month-old files of functions that have been compiled again since."""
    if folder := cache_folder():
        with suppress(OSError):
            ages = {path: time.time() - path.stat().st_mtime for path in folder.glob("*.*-*")}
            renewed = {path.stem for path, age in ages.items() if age < KEPT_SECONDS}
            for path, age in ages.items():
                if age >= KEPT_SECONDS and path.stem in renewed:
                    path.unlink()


@contextmanager
def turn_to_compile() -> Iterator[None]:
    """Processes that start together wait for the first, and then find its code."""
    try:
        import fcntl

        lock = os.open(cache_folder() or "", os.O_RDONLY)
    except (ImportError, OSError):
        yield
        return
    try:
        with suppress(OSError):  # Some network file systems have no locks.
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield
    finally:
        with suppress(OSError):  # Closing is not enough if the process has forked meanwhile.
            fcntl.flock(lock, fcntl.LOCK_UN)
        os.close(lock)
