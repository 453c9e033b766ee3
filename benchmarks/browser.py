"""The browser's decoder beside one native thread: python -m benchmarks.browser CLIP [PRESET...]

It needs chromium on the PATH. Times are those of the processor, for the whole of each process, so
the browser's compiling and collecting count. The two take turns, and each figure is a median.
"""

import sys
import time
from base64 import b64encode
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from statistics import median

from benchmarks.chromium import chromium
from benchmarks.measuring import seconds_of
from codec import Hybrid, Packet, decode
from pipelines import read_video
from pipelines.web import module

FRAMES = {"realtime": 100, "fast": 97, "balanced": 65, "best": 17}
RUNS = 9
SCRIPT = Path(module.__file__).with_name("player") / "decoder.js"
PREPARE = """async ([script, code, stream, packets]) => {
  const bytes = (text) => Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0));
  const url = URL.createObjectURL(new Blob([script], { type: "text/javascript" }));
  const { Decoder, compileDecoder } = await import(url);
  const module = await compileDecoder(bytes(code));
  packets = packets.map(([data, isKey]) => [bytes(data), isKey]);
  window.run = async () => {
    const decoder = await Decoder.open(module, { ...stream, tools: new Uint8Array(stream.tools) });
    for (const [data, isKey] of packets) decoder.decode(data, isKey);
  };
}"""


@contextmanager
def in_browser(packets: list[Packet]) -> Iterator[Callable[[], float]]:
    """A function that decodes them, and gives the seconds that it took."""
    format, (record,) = packets[0].header.format, packets[0].header.stages
    stream: dict[str, object] = {"width": format.width, "height": format.height}
    stream |= {"layout": format.layout, "bitDepth": format.bit_depth}
    stream["tools"] = list(record.attachment)
    code = b64encode(module.decoder_module()).decode()
    coded = [(b64encode(packet.data).decode(), packet.key) for packet in packets]
    with chromium() as browser:
        page = browser.new_page(offline=True)
        page.evaluate(PREPARE, [SCRIPT.read_text(encoding="utf-8"), code, stream, coded])
        session = page.context.new_cdp_session(page)
        session.send("Performance.enable")

        def clock() -> float:
            metrics = session.send("Performance.getMetrics")["metrics"]
            return next(each["value"] for each in metrics if each["name"] == "ProcessTime")

        yield lambda: seconds_of(lambda: page.evaluate("run()"), clock)


def compare(clip: str, preset: str) -> str:
    packets = list(islice(read_video(clip), FRAMES[preset]) | Hybrid(preset=preset))
    native, browser = [], []
    with in_browser(packets) as run:
        for _ in range(RUNS):
            native.append(seconds_of(lambda: deque(decode(packets, 1), 0), time.process_time))
            browser.append(run())
    ratio = median(ours / theirs for ours, theirs in zip(native, browser, strict=True))
    ours, theirs, first = (len(packets) / s for s in (median(native), median(browser), browser[0]))
    return (
        f"{preset}: browser {theirs:.0f} fps ({first:.0f} in its first run), "
        f"one native thread {ours:.0f} fps, ratio {ratio:.2f}"
    )


if __name__ == "__main__":
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= set(FRAMES):
        sys.exit(__doc__)
    for name in sys.argv[2:] or FRAMES:
        print(compare(sys.argv[1], name), flush=True)
