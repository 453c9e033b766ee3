"""The window as the preview and the player see it. The drawing is done by another process."""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Self

from pipelines.live.scene import Reply, Scene, Snapshot, after_key
from pipelines.media.devices.mailbox import Mailbox
from pipelines.media.devices.opencv import DeviceError

NEEDS_DISPLAY = sys.platform == "linux"
KEY_INTERVAL = 0.05
"""Seconds between looks at the keys while no frame comes."""
NOTICE_SECONDS = 3.0
PIPE_BYTES = 1 << 20


class Window:
    """Shows the newest scene, and handles the keys that mean the same everywhere."""

    def __init__(self, advice: str = "run this on a desktop") -> None:
        has_display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
        if NEEDS_DISPLAY and not has_display:
            raise DeviceError(f"there is no display (DISPLAY is not set); {advice}")
        self.closed = False
        self.overtaken = 0
        """How many frames were never drawn, because the next came first."""
        self._scene = Scene("lqv")
        self._notice = ("", 0.0)
        self._outbox: Mailbox[tuple[Scene, Callable[[], None] | None]] = Mailbox()
        self._events: queue.SimpleQueue[Reply | None] = queue.SimpleQueue()
        self._drawn = threading.Semaphore(0)
        self._writing = threading.Lock()
        self._log = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            # -P keeps a folder of the user's that is called `codec` from shadowing ours.
            [sys.executable, "-P", "-m", "pipelines.live.window_process"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._log,
            start_new_session=True,  # Ctrl-C is for this process, which then closes the window.
        )
        assert self._process.stdin and self._process.stdout
        self._requests, self._replies = self._process.stdin, self._process.stdout
        _widen_pipe(self._requests.fileno())
        self._threads = [
            threading.Thread(target=job, daemon=True) for job in (self._send, self._listen)
        ]
        for thread in self._threads:
            thread.start()
        first = self._events.get()
        if first is None or first.kind != "ready":
            self.close()
            display = os.environ.get("DISPLAY", "")
            raise DeviceError(
                first.text if first else f"cannot open the display {display}; {advice}"
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def show(self, scene: Scene, on_screen: Callable[[], None] | None = None) -> None:
        """Never waits. `on_screen` is called from another thread, unless a later scene overtook."""
        self._scene = replace(scene, view=self._scene.view, zoomed=self._scene.zoomed)
        self._post(on_screen)

    def presses(self, timeout: float = 0) -> Iterator[str]:
        """The keys pressed that the caller must handle, after waiting up to `timeout` for one."""
        with suppress(queue.Empty):
            while not self.closed:
                event = self._events.get(timeout=max(timeout, 0))
                timeout = 0
                if event is None:
                    self._ended()
                elif event.kind == "notice":
                    self.notify(event.text)
                elif not self._handle(event.text):
                    yield event.text

    def notify(self, text: str) -> None:
        self._notice = (text, time.perf_counter() + NOTICE_SECONDS)
        self._post()

    def close(self) -> None:
        """Let the last scene appear, then end the window's process."""
        self.closed = True
        self._outbox.close()
        sender, listener = self._threads
        sender.join(2)
        try:
            self._process.wait(2)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        listener.join()
        self._replies.close()
        self._log.close()

    def _handle(self, key: str) -> bool:
        if key == "q":
            self.closed = True
        elif key == "s":
            names = (Path(f"lqv-snapshot-{number:03}.png") for number in count(1))
            self._write(Snapshot(next(name for name in names if not name.exists())))
        elif (changed := after_key(self._scene, key)) is not self._scene:
            self._scene = changed
            self._post()
        else:
            return False
        return True

    def _post(self, on_screen: Callable[[], None] | None = None) -> None:
        if (waiting := self._outbox.take(0)) and waiting[1]:
            self.overtaken += on_screen is not None
            on_screen = on_screen or waiting[1]
        scene, (notice, until) = self._scene, self._notice
        view = [f"{scene.view.name.lower()} view"] if scene.view.value else []
        title = " - ".join([scene.title, *view])
        notice = notice if time.perf_counter() < until else scene.notice
        self._outbox.put((replace(scene, title=title, notice=notice), on_screen))

    def _ended(self) -> None:
        self.closed = True
        if status := self._process.wait():
            self._log.seek(0)
            lines = self._log.read().decode(errors="replace").strip().splitlines()
            raise DeviceError(f"the window failed: {lines[-1] if lines else f'status {status}'}")

    def _write(self, request: Scene | Snapshot) -> None:
        with self._writing, suppress(OSError, ValueError):  # The listener reports a lost window.
            pickle.dump(request, self._requests, protocol=5)
            self._requests.flush()

    def _send(self) -> None:
        for scene, on_screen in iter(self._outbox.take, None):
            self._write(scene)
            self._drawn.acquire()
            if self._process.poll() is not None:
                break
            if on_screen:
                on_screen()
        with self._writing, suppress(OSError):
            self._requests.close()

    def _listen(self) -> None:
        with suppress(EOFError, pickle.UnpicklingError):
            while True:
                reply = pickle.load(self._replies)
                if reply.kind == "shown":
                    self._drawn.release()
                else:
                    self._events.put(reply)
        self._process.wait()
        self._drawn.release()
        self._events.put(None)


def _widen_pipe(descriptor: int) -> None:
    """A frame crosses a wide pipe in a few steps, and the usual one in dozens."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, PIPE_BYTES)
