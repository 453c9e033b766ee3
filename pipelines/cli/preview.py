"""lqv preview"""

from typing import Annotated

import typer

from pipelines.cli import options


def preview(
    source: options.LiveSource = "0",
    pipeline: options.LivePipeline = None,
    qp: options.Qp = None,
    preset: options.LivePreset = None,
    record: options.Record = None,
    report: options.LiveReport = None,
    no_window: Annotated[bool, typer.Option("--no-window", help="Run without a display.")] = False,
    loop: options.Loop = False,
    frames: options.FrameLimit = None,
    size: options.Size = None,
    fps: options.Fps = None,
    threads: options.Threads = 0,
    plugin: options.Plugins = None,
    force: options.Force = False,
) -> None:
    """Show a camera or a file beside what the encoder and decoder make of it, live."""
    from pipelines.cli.live import LiveRun
    from pipelines.live.capture import open_capture
    from pipelines.live.round_trip import RoundTrip
    from pipelines.live.switchboard import Switchboard
    from pipelines.live.window import Window

    switchboard = Switchboard(
        pipeline or "hybrid", threads, seekable=bool(record), qp=qp, preset=preset
    )
    with LiveRun(source, record, report, force) as run:
        capture = run.enter_context(open_capture(source, loop, size, fps, bool(record)))
        window = None if no_window else run.enter_context(Window("use --no-window"))
        session = run.prepare(
            capture, switchboard, window, may_ease=not (pipeline or preset), may_shrink=not size
        )
        if not (window and window.closed):
            trip = RoundTrip(bool(window), run.open_recording())
            session.run(run.captures(frames), trip)
