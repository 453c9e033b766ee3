"""lqv preview"""

import json
from contextlib import ExitStack
from itertools import islice
from pathlib import Path
from typing import Annotated

import typer

from bitstream.errors import SettingError
from pipelines.cli.options import Force, Fps, FrameLimit, Plugins, Qp, Size, Threads
from pipelines.cli.terminal import until_interrupted

SUMMARY = (
    "%(frames)d frames at %(fps).1f fps, %(dropped)d dropped, %(kbps).0f kb/s, %(psnr_y).2f dB, "
    "95%% within %(latency_ms_p95)s ms"
)


def preview(
    source: Annotated[
        str, typer.Argument(help="A camera's number, screen:0, a video or its address.")
    ] = "0",
    pipeline: Annotated[
        str | None,
        typer.Option(
            metavar="CHAIN", help="The chain of stages; see lqv stages.", show_default="hybrid"
        ),
    ] = None,
    qp: Qp = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of the hybrid coder; realtime by default.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.lqv", help="Keep the stream, switches included.")
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Write frame rate, delay and drops.")
    ] = None,
    no_window: Annotated[bool, typer.Option("--no-window", help="Run without a display.")] = False,
    loop: Annotated[bool, typer.Option("--loop", help="Play a file again and again.")] = False,
    frames: FrameLimit = None,
    size: Size = None,
    fps: Fps = None,
    threads: Threads = 0,
    plugin: Plugins = None,
    force: Force = False,
) -> None:
    """Show a camera or a file beside what the encoder and decoder make of it, live."""
    from pipelines.files import notices
    from pipelines.live.capture import open_capture
    from pipelines.live.pace import Pace
    from pipelines.live.preview import Preview
    from pipelines.live.switchboard import Switchboard
    from pipelines.live.timers import fine_timers
    from pipelines.live.window import Window
    from pipelines.outputs import check_output, replacing
    from pipelines.reader import files_of

    for output in filter(None, (record, report)):
        check_output(output, force, files_of(source))
    if record and report and record.resolve() == report.resolve():
        raise SettingError("--record and --report need different files")
    switchboard = Switchboard(
        pipeline or "hybrid", threads, seekable=bool(record), qp=qp, preset=preset
    )

    def sum_up() -> None:
        figures = session.report()
        if report:
            with replacing(report, force) as temporary:
                temporary.write_text(json.dumps(figures, indent=2) + "\n")
        if figures["frames"]:
            notices.info(SUMMARY, figures)
        if pace.notice:
            notices.info(pace.notice)

    with fine_timers(), ExitStack() as last, ExitStack() as stack:
        capture = stack.enter_context(open_capture(source, loop, size, fps, bool(record)))
        window = None if no_window else stack.enter_context(Window("use --no-window"))
        # Whoever reads a recording may count on frames of one size.
        may_ease, may_shrink = not (pipeline or preset), not (size or record)
        pace = Pace(capture.sample.format, may_ease, may_shrink)
        session = Preview(capture, switchboard, pace, window)
        session.prepare()
        last.callback(sum_up)
        if window and window.closed:
            return
        # Written in place and flushed frame by frame, so that even a crash leaves it playable.
        recording = stack.enter_context(record.open("wb")) if record else None
        session.run(until_interrupted(islice(session.captures(), frames)), recording)
