"""Each gives a page of Playwright's, or as much of one as the tests need.

Playwright drives only its own builds of Firefox and WebKit, so WebDriver drives the system's.
"""

import json
import socket
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from itertools import count, takewhile
from pathlib import Path
from subprocess import DEVNULL
from tempfile import TemporaryDirectory
from types import SimpleNamespace

from benchmarks.chromium import chromium
from tests.programs import need, running, virtual_display, wait_for

FIREFOX_SETTINGS = 'user_pref("marionette.port", 0); user_pref("network.dns.disabled", true);'
ROUTES = {"Navigate": "url", "ExecuteScript": "execute/sync", "PerformActions": "actions"}


@contextmanager
def blink(environment):
    need("chromium")
    with chromium(env=environment, ignore_default_args=["--mute-audio"]) as browser:
        yield browser.new_page()


@contextmanager
def gecko(environment):
    """Debian has no geckodriver. Firefox itself takes the same commands, each after its length."""
    numbers = count()

    def receive():
        size = b"".join(takewhile(bytes.isdigit, iter(lambda: wire.read(1), b"")))
        return json.loads(wire.read(int(size)))

    def send(command, **body):
        message = json.dumps([0, next(numbers), f"WebDriver:{command}", body]).encode()
        connection.sendall(b"%d:%s" % (len(message), message))
        _, _, error, result = receive()
        assert not error, error
        return (result or {}).get("value")

    with TemporaryDirectory(ignore_cleanup_errors=True) as profile:
        Path(profile, "user.js").write_text(FIREFOX_SETTINGS)
        command = need("firefox-esr", "firefox"), "--headless", "--marionette", "--profile", profile
        with running(*command, env=environment, stdout=DEVNULL):
            note = Path(profile, "MarionetteActivePort")
            with _connect(int(wait_for(lambda: note.exists() and note.read_text()))) as connection:
                wire = connection.makefile("rb")
                receive()
                send("NewSession")
                yield DriverPage(send)


@contextmanager
def webkit(environment):
    def request(method, path, **body):
        connection = HTTPConnection("127.0.0.1", port)
        connection.request(method, path, json.dumps(body))
        with connection.getresponse() as response:
            value = json.load(response)["value"]
        connection.close()
        assert response.status == 200, value
        return value

    with socket.create_server(("127.0.0.1", 0)) as unused:
        port = unused.getsockname()[1]
    with virtual_display() as display:
        environment = environment | {"DISPLAY": display, "GDK_BACKEND": "x11"}
        environment["WEBKIT_DISABLE_COMPOSITING_MODE"] = "1"  # OpenGL in software is slow.
        with running("WebKitWebDriver", f"--port={port}", env=environment):
            wait_for(lambda: _connect(port)).close()
            session = "/session/" + request("POST", "/session", capabilities={})["sessionId"]
            try:
                yield DriverPage(
                    lambda name, **body: request("POST", f"{session}/{ROUTES[name]}", **body)
                )
            finally:
                request("DELETE", session)


def _connect(port):
    with suppress(ConnectionRefusedError):
        return socket.create_connection(("127.0.0.1", port))


class DriverPage:
    def __init__(self, send):
        self._send, self.keyboard = send, SimpleNamespace(press=self._press)

    def goto(self, address):
        self._send("Navigate", url=address)

    def evaluate(self, script):
        return self._send("ExecuteScript", script="return window.eval(arguments[0])", args=[script])

    def wait_for_function(self, script):
        wait_for(lambda: self.evaluate(script))

    def _press(self, key):
        strokes = [{"type": kind, "value": key} for kind in ("keyDown", "keyUp")]
        self._send("PerformActions", actions=[{"type": "key", "id": "keys", "actions": strokes}])
