import ctypes
import os
import subprocess
import sys
import time
from contextlib import suppress

import cv2
import numpy as np
import pytest
from PIL import ImageGrab

from codec import Frame
from pipelines import write_video
from pipelines.media.devices import camera
from tests.programs import need, virtual_display

PATIENCE = 300  # The first preview may have to compile every coder.


class FakeCamera:
    """Stands in for cv2.VideoCapture. Picture number n is red, with a grey corner of level n."""

    def __init__(self):
        self.opens, self.pictures, self.interval, self.shape = True, 10**6, 0.005, (48, 64, 3)
        self.given, self.released, self.wishes = 0, False, {}
        self.backend = "V4L2"

    def isOpened(self):
        return self.opens

    def getBackendName(self):
        return self.backend

    def set(self, key, value):
        self.wishes[key] = value

    def get(self, key):
        return 0.0

    def read(self):
        time.sleep(self.interval)
        if self.given == self.pictures:
            return False, None
        picture = np.full(self.shape, (30, 40, 200), np.uint8)
        picture[:8, :8] = self.given % 256
        self.given += 1
        return True, picture

    def release(self):
        self.released = True


@pytest.fixture
def fake_camera(monkeypatch, tmp_path):
    device = FakeCamera()
    monkeypatch.setattr(cv2, "VideoCapture", lambda index: device)
    monkeypatch.setattr(camera, "LINUX_DEVICES", tmp_path)
    monkeypatch.setattr(camera, "IS_MAC", False)
    monkeypatch.setattr(camera, "PATIENCE", 0.1)
    return device


@pytest.fixture
def clip(tmp_path):
    """Twelve frames of a moving texture that is red on the left and blue on the right."""
    texture = cv2.blur(np.random.default_rng(0).integers(0, 120, (96, 128), np.uint8), (2, 2))
    tint = np.zeros((96, 128, 3), np.uint8)
    tint[:, :64, 0] = tint[:, 64:, 2] = 130
    pictures = (tint + np.roll(texture, 2 * pts, axis=1)[..., None] for pts in range(12))
    frames = (Frame.from_array(rgb, pts, frame_rate=20) for pts, rgb in enumerate(pictures))
    write_video(frames, tmp_path / "clip.y4m")
    return tmp_path / "clip.y4m"


@pytest.fixture(scope="session")
def display():
    need("xdotool")
    with virtual_display() as name:
        yield name


class Desktop:
    """Runs one lqv command at a time on a display of our own, and acts as its user."""

    def __init__(self, display, folder):
        self.display, self.folder, self.process, self.window = display, folder, None, ""
        self.environment = os.environ | {"DISPLAY": display}

    def start(self, *words, **streams):
        command = [sys.executable, "-m", "pipelines.cli", *map(str, words)]
        self.process = subprocess.Popen(command, cwd=self.folder, env=self.environment, **streams)
        return self.process

    def xdotool(self, *words):
        command = ["xdotool", *words]
        return subprocess.run(command, env=self.environment, capture_output=True, text=True).stdout

    def until(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self.process.poll() is None, "lqv has ended"
            assert time.monotonic() < deadline, f"the title is {self.title()!r}"
            time.sleep(0.1)
        return result

    def title(self):
        self.window = self.window or self.xdotool("search", "--name", "^lqv p").strip()
        return self.window and self.xdotool("getwindowname", self.window).strip()

    def await_title(self, part):
        self.until(lambda: part in self.title())

    def press(self, key, title=None):
        self.xdotool("windowfocus", "--sync", self.window, "key", key)
        if title:
            self.await_title(title)

    def screenshot(self):
        """The window's pixels, as RGB."""
        lines = self.xdotool("getwindowgeometry", "--shell", self.window).split()
        x, y, width, height = (int(line.partition("=")[2]) for line in lines[1:5])
        box = (x, y, x + width, y + height)
        return np.asarray(ImageGrab.grab(box, xdisplay=self.display), float)

    def click_close(self):
        """Send WM_DELETE_WINDOW, as a window manager's close button does."""
        window = int(self.window)
        x11 = ctypes.CDLL("libX11.so.6")
        x11.XOpenDisplay.restype = ctypes.c_void_p
        server = ctypes.c_void_p(x11.XOpenDisplay(self.display.encode()))
        kind, data = (x11.XInternAtom(server, n, 0) for n in (b"WM_PROTOCOLS", b"WM_DELETE_WINDOW"))
        client_message = (ctypes.c_long * 24)(33, 0, 1, 0, window, kind, 32, data)
        x11.XSendEvent(server, ctypes.c_ulong(window), 0, ctypes.c_long(0), client_message)
        x11.XCloseDisplay(server)


@pytest.fixture
def desktop(display, tmp_path):
    desktop = Desktop(display, tmp_path)
    yield desktop
    if desktop.process:
        with suppress(BrokenPipeError), desktop.process:
            desktop.process.kill()
        # The window's process ends a moment later, and the next test must not take it for its own.
        deadline = time.monotonic() + PATIENCE
        while desktop.title() and time.monotonic() < deadline:
            time.sleep(0.05)
