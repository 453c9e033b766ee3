"""The window's own process. It must never import av, after which cv2.imshow hangs on Linux.

It reads pickled scenes from standard input and writes pickled replies to standard output, and
ends when its input does, so it cannot outlive the program that started it.
"""

import ctypes
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from types import ModuleType

import numpy as np

from pipelines.live.scene import Reply, Scene, Snapshot
from pipelines.media.devices.opencv import REINSTALL, DeviceError, import_opencv

Requests = queue.SimpleQueue[Scene | Snapshot | None]
NAME = "lqv"
IDLE = 0.01
"""Seconds between looks at the keyboard while no scene comes."""
STRETCHES = sys.platform == "win32"
"""Whether OpenCV fills a window of any shape with the picture. Elsewhere it adds bars itself."""
# The codes of X11, Windows and macOS.
NAMED_KEYS = {
    **dict.fromkeys((0xFF51, 0x250000, 0xF702), "left"),
    **dict.fromkeys((0xFF52, 0x260000, 0xF700), "up"),
    **dict.fromkeys((0xFF53, 0x270000, 0xF703), "right"),
    **dict.fromkeys((0xFF54, 0x280000, 0xF701), "down"),
    **dict.fromkeys((0xFF50, 0x240000, 0xF729), "home"),
    **dict.fromkeys((0xFFAB, ord("+"), ord("=")), "up"),
    **dict.fromkeys((0xFFAD, ord("-")), "down"),
    27: "q",
    32: "space",
}


def key_name(code: int) -> str | None:
    # GTK puts the state of Num Lock and the like above the low 16 bits.
    for candidate in (code, code & 0xFFFF):
        if candidate in NAMED_KEYS:
            return NAMED_KEYS[candidate]
    return chr(code & 0xFFFF).lower() if 32 < code & 0xFFFF < 127 else None


class Screen:
    def __init__(self, cv2: ModuleType, reply: Callable[[Reply], None]) -> None:
        self._cv2, self._reply = cv2, reply
        self._title = ""
        self._image: np.ndarray | None = None
        self._room = (0, 0)
        """The width and height of the window that the image was last fitted to."""
        cv2.setNumThreads(1)
        try:
            cv2.namedWindow(NAME, cv2.WINDOW_NORMAL | cv2.WINDOW_GUI_NORMAL)
        except cv2.error as error:
            if "not implemented" in str(error):
                raise DeviceError(f"this OpenCV cannot open windows; run: {REINSTALL}") from error
            raise

    def show(self, scene: Scene) -> None:
        from pipelines.live.drawing import draw

        before, image = self._image, draw(scene, self._image)
        self._image = image
        if before is None or before.shape != image.shape:
            self._cv2.imshow(NAME, image)
            self._cv2.resizeWindow(NAME, image.shape[1], image.shape[0])
        self._paint()
        if scene.title != self._title:
            self._title = scene.title
            self._cv2.setWindowTitle(NAME, scene.title)

    def save(self, snapshot: Snapshot) -> None:
        try:
            with snapshot.path.open("xb") as file:
                file.write(self._cv2.imencode(".png", self._image)[1])
            self._reply(Reply("notice", f"saved {snapshot.path}"))
        except OSError as error:
            self._reply(Reply("notice", f"cannot save {snapshot.path}: {error.strerror}"))

    def attend(self) -> bool:
        """Paint and pass on any key. False once the user has closed the window."""
        code = self._cv2.pollKey()  # On Windows, even waitKeyEx(1) would take 15 ms.
        if code != -1 and (name := key_name(code)):
            self._reply(Reply("key", name))
        if self._image is None:
            return True
        if (is_open := self._is_open()) and STRETCHES and self._room != self._room_now():
            self._paint()
        return is_open

    def _paint(self) -> None:
        from pipelines.live.drawing import with_bars

        assert self._image is not None
        if STRETCHES:
            self._room = self._room_now()
        self._cv2.imshow(NAME, with_bars(self._image, *self._room))

    def _room_now(self) -> tuple[int, int]:
        _, _, width, height = self._cv2.getWindowImageRect(NAME)
        return width, height

    def _is_open(self) -> bool:
        cv2 = self._cv2
        if sys.platform == "darwin":  # It has no close button, and calls minimised invisible.
            return True
        try:
            visible = cv2.getWindowProperty(NAME, cv2.WND_PROP_VISIBLE)
            # GTK does not know about visibility, but forgets a closed window altogether.
            return visible > 0 or (
                visible < 0 <= cv2.getWindowProperty(NAME, cv2.WND_PROP_AUTOSIZE)
            )
        except cv2.error:
            return False


def _receive(requests: Requests) -> None:
    with suppress(EOFError, pickle.UnpicklingError), open(0, "rb", closefd=False) as pipe:
        while True:
            requests.put(pickle.load(pipe))
    requests.put(None)


def _prefer_system_x11() -> None:
    """OpenCV's Linux wheel brings its own libX11-xcb but uses the system's libX11. With that pair
    Qt loses events, and about one window in ten stays black."""
    with suppress(OSError):
        ctypes.CDLL("libX11-xcb.so.1", ctypes.RTLD_GLOBAL)


def serve(screen: Screen, requests: Requests, reply: Callable[[Reply], None]) -> None:
    """The window is attended only once for each scene, since that takes 10 ms on macOS."""
    while True:
        request = None
        with suppress(queue.Empty):
            if (request := requests.get(timeout=IDLE)) is None:
                return
        if isinstance(request, Snapshot):
            screen.save(request)
        elif request:
            screen.show(request)
        if not screen.attend():
            return
        if isinstance(request, Scene):
            reply(Reply("shown"))


def main() -> None:
    replies = os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(2, 1)  # Whatever a library prints must stay out of the replies.

    def reply(message: Reply) -> None:
        replies.write(pickle.dumps(message))

    _prefer_system_x11()
    try:
        screen = Screen(import_opencv(), reply)
    except DeviceError as error:
        reply(Reply("failed", str(error)))
        return
    requests: Requests = queue.SimpleQueue()
    threading.Thread(target=_receive, args=(requests,), daemon=True).start()
    reply(Reply("ready"))
    serve(screen, requests, reply)


if __name__ == "__main__":
    main()
