"""`lqv serve` at 1280x720 and 30 frames a second, on loopback: delay, cost and slow viewers.

    python -m benchmarks.serving CLIP [delay] [cost] [slow] [late]

Without a name it measures all four, in about four minutes. The clip is looped.
"""

import json
import selectors
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from statistics import median
from typing import Any, NamedTuple
from urllib.parse import urlsplit

import numpy as np
import psutil

from benchmarks.chromium import chromium
from benchmarks.measuring import LQV
from benchmarks.preview import RATE, write_source
from pipelines import read_lqv

WARM_UP, SECONDS, TURNS, CROWD = 5, 20, 3, 50
CODED = "  the server coded {fps} fps at {kbps} kb/s, with {chain}"
NOTE_PAINTS = """
// The time of each picture, and the page's clock once the browser has painted it.
window.paints = [];
const { putImageData } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.putImageData = function (...given) {
  putImageData.apply(this, given);
  queueMicrotask(() => {
    const time = document.querySelector("lqv-video").currentTime;
    const note = () => paints.push([time, performance.now() / 1000]);
    if (window.isInFrame) setTimeout(note);
    else requestAnimationFrame(() => setTimeout(note));
  });
};
const request = requestAnimationFrame;
window.requestAnimationFrame = (callback) => request((time) => {
  window.isInFrame = true;
  callback(time);
  queueMicrotask(() => (window.isInFrame = false));
});"""
STREAM_CLOCK = """
// The stream's time less the page's. Asking takes time, so this errs towards a longer delay.
async () => {
  const socket = new WebSocket(location.href.replace("http", "ws"));
  await new Promise((resolve) => (socket.onopen = resolve));
  let shift = Infinity;
  for (let count = 0; count < 20; count++) {
    socket.send(JSON.stringify({ asked: performance.now() / 1000 }));
    const { time, asked } = await new Promise((resolve) => {
      socket.onmessage = ({ data }) => typeof data === "string" && resolve(JSON.parse(data));
    });
    shift = Math.min(shift, time - asked);
  }
  socket.close();
  return shift;
}"""


class Served(NamedTuple):
    address: str
    process: psutil.Process
    figures: dict[str, Any]
    """The report, once the server has ended."""


@contextmanager
def served(source: Path, *options: str) -> Iterator[Served]:
    """The size is fixed. The effort falls if the machine cannot keep pace, as it does for users."""
    report = source.with_suffix(".json")
    command = [*LQV, "serve", str(source), "--loop", "--port=0"]
    command += ["--size=1280x720", f"--report={report}", "--force", *options]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        assert process.stdout
        server = Served(process.stdout.readline().decode().strip(), psutil.Process(process.pid), {})
        try:
            yield server
        finally:
            process.terminate()
    server.figures.update(json.loads(report.read_text()))


def watch(address: str, name: str) -> None:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1280, "height": 720})
        page.add_init_script(NOTE_PAINTS)
        page.goto(address)
        page.wait_for_function("() => paints.length")
        shift = page.evaluate(STREAM_CLOCK)
        page.wait_for_timeout(1000 * WARM_UP)
        page.evaluate("paints = []")
        page.wait_for_timeout(1000 * SECONDS)
        times, painted = np.array(page.evaluate("paints")).T
    middle, high, most = np.percentile(1000 * (painted + shift - times), [50, 95, 100])
    print(
        f"{name}: from capture to paint {middle:.0f} ms (median), {high:.0f} ms (95th percentile), "
        f"{most:.0f} ms at most; {len(times) / SECONDS:.1f} pictures a second, "
        f"the longest standing for {1000 * np.diff(painted).max():.0f} ms"
    )


def delay(source: Path) -> None:
    with served(source) as server:
        watch(server.address, "one viewer")
    print(CODED.format_map(server.figures))


def slow(source: Path) -> None:
    with served(source) as server:
        time.sleep(SECONDS / 2)
    kbps = server.figures["kbps"]
    with served(source) as server, throttled(server.address, 1000 * kbps / 8 / 2) as address:
        watch(address, f"a viewer with half of {kbps} kb/s")
    print(CODED.format_map(server.figures))


@contextmanager
def throttled(address: str, bytes_a_second: float) -> Iterator[str]:
    """A relay that holds back what comes from the server, with the system's usual buffers."""

    def relay(source: socket.socket, target: socket.socket, speed: float) -> None:
        free_at = 0.0
        with suppress(OSError), source:
            while data := source.recv(4096):
                free_at = max(free_at, time.perf_counter() - 0.01) + len(data) / speed
                time.sleep(max(free_at - time.perf_counter(), 0))
                target.sendall(data)

    def accept() -> None:
        with suppress(OSError):
            while near := listener.accept()[0]:
                far = socket.create_connection(("127.0.0.1", port))
                for way in ((near, far, float("inf")), (far, near, bytes_a_second)):
                    way[1].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    threading.Thread(target=relay, args=way, daemon=True).start()

    port = urlsplit(address).port
    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield address.replace(f":{port}/", f":{listener.getsockname()[1]}/")


def cost(source: Path) -> None:
    """By turns, so that both meet the same machine, and at one effort."""
    costs: dict[int, list[float]] = {1: [], CROWD: []}
    for _ in range(TURNS):
        for count, turns in costs.items():
            with served(source, "--preset=realtime") as server:
                seconds = read_with(count, server)
            turns.append(1000 * seconds / server.figures["fps"])
    one, crowd = (median(turns) for turns in costs.values())
    print(
        f"processor time for a frame: {one:.2f} ms with one viewer, {crowd:.2f} ms with {CROWD}, "
        f"{crowd / one - 1:+.1%}; all turns: {np.round(list(costs.values()), 2).tolist()}"
    )


def read_with(count: int, server: Served) -> float:
    """The server's processor seconds in a second, while so many read its stream."""
    parts = urlsplit(server.address)
    request = f"GET {parts.path}stream.lqv HTTP/1.1\r\nHost: {parts.netloc}\r\n\r\n"

    def read_for(seconds: float) -> float:
        end, before = time.perf_counter() + seconds, sum(server.process.cpu_times()[:2])
        while time.perf_counter() < end:
            for key, _ in selector.select(1 / RATE):
                assert key.data.recv(1 << 20)
        return (sum(server.process.cpu_times()[:2]) - before) / seconds

    with selectors.DefaultSelector() as selector, ExitStack() as stack:
        for _ in range(count):
            reader = stack.enter_context(socket.create_connection(("127.0.0.1", parts.port)))
            reader.sendall(request.encode())
            selector.register(reader, selectors.EVENT_READ, reader)
        read_for(2)
        return read_for(SECONDS / 2)


def late(source: Path) -> None:
    """Each viewer joins just after the last one's key frame, which is the worst time."""
    with served(source) as server, chromium() as browser:
        waits, page = [], browser.new_page()
        page.add_init_script(NOTE_PAINTS)
        for _ in range(6):
            page.goto(server.address)
            page.wait_for_function("() => paints.length")
            waits.append(page.evaluate("paints[0][1]"))
        print(f"from opening the page to its picture: {np.round(waits, 2).tolist()} s")
        page.close()
        waits.clear()
        for _ in range(6):
            started = time.perf_counter()
            with read_lqv(server.address, threads=1):
                waits.append(time.perf_counter() - started)
        print(f"from calling read_lqv to its first frame: {np.round(waits, 2).tolist()} s")


def main(clip: str, *names: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        write_source(clip, source := Path(folder, "source.y4m"), (1280, 720))
        for measure in (delay, cost, slow, late):
            if not names or measure.__name__ in names:
                measure(source)


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
