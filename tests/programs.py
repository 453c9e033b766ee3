"""Other programs that tests run. .ci/run installs them all."""

import os
import shutil
import subprocess
import time
from contextlib import contextmanager

import pytest

PATIENCE = 120


def need(*names):
    """The path of the first of these that is installed. Without any, CI fails and others skip."""
    if path := next(filter(None, map(shutil.which, names)), None):
        return path
    give_up = pytest.fail if os.environ.get("LQV_NEEDS_PROGRAMS") else pytest.skip
    give_up(f"needs the program {names[0]}; .ci/run names the packages")


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return result


@contextmanager
def running(*command, **options):
    with subprocess.Popen([need(command[0]), *command[1:]], **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextmanager
def virtual_display(size="1400x900", *more):
    options = ["-displayfd", "1", "-screen", "0", f"{size}x24", "-nolisten", "tcp", "-noreset"]
    with running("Xvfb", *options, *more, stdout=subprocess.PIPE) as server:
        yield f":{int(server.stdout.readline())}"
