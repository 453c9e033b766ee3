"""Frame rate, dropped frames and delay of `lqv preview` at 30 frames a second.

    xvfb-run -a -s "-screen 0 1920x1080x24" python -m benchmarks.preview CLIP [CHAIN]

Each frame of the clip is used once and in order, at its own size, and looped for 20 seconds.
With `taskset -c 0` in front, one core does everything, the X server's work included.
"""

import json
import subprocess
import sys
import tempfile
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

from benchmarks.measuring import LQV
from pipelines import read_video, write_video

RATE = 30
CLIP_FRAMES, RUN_FRAMES = 300, 600


def write_source(clip: str, path: Path, size: tuple[int, int] | None = None) -> None:
    """Raw frames at exactly the rate, as a camera would give them."""
    with read_video(clip, size=size, pixel_format="yuv420p") as video:
        format = replace(video.format, frame_rate=Fraction(RATE), time_base=Fraction(1, RATE))
        frames = enumerate(video.first(CLIP_FRAMES))
        write_video((replace(frame, format=format, pts=pts) for pts, frame in frames), path)


def main(clip: str, chain: str = "") -> None:
    with tempfile.TemporaryDirectory() as folder:
        source, report = Path(folder, "source.y4m"), Path(folder, "report.json")
        write_source(clip, source)
        command = [*LQV, "preview", str(source), "--loop"]
        command += [f"--frames={RUN_FRAMES}", f"--report={report}", "--force"]
        command += ["--pipeline", chain] if chain else []
        for name, options in (("window", []), ("no window", ["--no-window"])):
            subprocess.run(command + options, check=True)
            figures = json.loads(report.read_text())
            late = figures["dropped_after_start"] / max(figures["captured_after_start"], 1)
            print(
                f"{name:10} {figures['fps']:.1f} fps ({figures['fps'] / RATE:.2f} x the source), "
                f"{figures['dropped'] / figures['captured']:.1%} dropped, "
                f"{late:.1%} after the first two seconds, "
                f"delay {figures['latency_ms_p50']} ms (median), "
                f"{figures['latency_ms_p95']} ms (95th percentile), "
                f"{figures['kbps']:.0f} kb/s, {figures['psnr_y']:.1f} dB, "
                f"{figures['pace_changes']} changes of pace, "
                f"ending at {figures['coded_width']}x{figures['coded_height']}"
            )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
