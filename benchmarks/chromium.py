"""The system's Chromium, as the browser's benchmark and the tests start it."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from playwright.sync_api import Browser, sync_playwright

CHROMIUM = shutil.which("chromium")


@contextmanager
def chromium(**options: Any) -> Iterator[Browser]:
    with sync_playwright() as playwright:
        flags = ["--disable-quic", "--disable-gpu"]
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=flags, **options)
