"""lqv preview"""

from contextlib import ExitStack
from itertools import islice
from typing import Annotated

import typer

from pipelines.cli import live
from pipelines.cli.options import Force, Fps, FrameLimit, Plugins, Qp, Size, Threads
from pipelines.cli.terminal import until_interrupted


def preview(
    source: live.Source = "0",
    pipeline: live.Pipeline = None,
    qp: Qp = None,
    preset: live.Preset = None,
    record: live.Record = None,
    report: live.Report = None,
    no_window: Annotated[bool, typer.Option("--no-window", help="Run without a display.")] = False,
    loop: live.Loop = False,
    frames: FrameLimit = None,
    size: Size = None,
    fps: Fps = None,
    threads: Threads = 0,
    plugin: Plugins = None,
    force: Force = False,
) -> None:
    """Show a camera or a file beside what the encoder and decoder make of it, live."""
    from pipelines.live.capture import open_capture
    from pipelines.live.pace import Pace
    from pipelines.live.preview import Preview
    from pipelines.live.round_trip import RoundTrip
    from pipelines.live.switchboard import Switchboard
    from pipelines.live.timers import fine_timers
    from pipelines.live.window import Window

    live.check_outputs(source, record, report, force)
    switchboard = Switchboard(
        pipeline or "hybrid", threads, seekable=bool(record), qp=qp, preset=preset
    )
    with fine_timers(), ExitStack() as last, ExitStack() as stack:
        capture = stack.enter_context(open_capture(source, loop, size, fps, bool(record)))
        window = None if no_window else stack.enter_context(Window("use --no-window"))
        # Whoever reads a recording may count on frames of one size.
        may_ease, may_shrink = not (pipeline or preset), not (size or record)
        pace = Pace(capture.sample.format, may_ease, may_shrink)
        session = Preview(capture, switchboard, pace, window)
        session.prepare()
        last.callback(lambda: live.sum_up(session.report(), pace.notice, report, force))
        if window and window.closed:
            return
        # Written in place and flushed frame by frame, so that even a crash leaves it playable.
        recording = stack.enter_context(record.open("wb")) if record else None
        trip = RoundTrip(bool(window), recording)
        session.run(until_interrupted(islice(session.captures(), frames)), trip)
