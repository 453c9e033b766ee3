"""lqv serve"""

from contextlib import ExitStack
from itertools import islice
from typing import Annotated

import typer

from pipelines.cli import live
from pipelines.cli.options import Force, Fps, FrameLimit, NoAudio, Plugins, Qp, Size, Threads
from pipelines.cli.terminal import say, until_interrupted

Host = Annotated[
    str, typer.Option(metavar="ADDRESS", help="Where to listen; 0.0.0.0 for all networks.")
]
Port = Annotated[int, typer.Option(metavar="N", min=0, max=65535, help="0 for any free one.")]
AllowHost = Annotated[
    list[str] | None,
    typer.Option(metavar="NAME", help="A further name of the server, such as a proxy's."),
]
MaxViewers = Annotated[int, typer.Option(metavar="N", min=1, help="How many may watch at once.")]


def serve(
    source: live.Source = "0",
    host: Host = "127.0.0.1",
    port: Port = 8716,
    allow_host: AllowHost = None,
    max_viewers: MaxViewers = 100,
    pipeline: live.Pipeline = None,
    qp: Qp = None,
    preset: live.Preset = None,
    record: live.Record = None,
    report: live.Report = None,
    loop: live.Loop = False,
    frames: FrameLimit = None,
    size: Size = None,
    fps: Fps = None,
    no_audio: NoAudio = False,
    threads: Threads = 0,
    plugin: Plugins = None,
    force: Force = False,
) -> None:
    """Code a camera, a screen or a file live, for browsers and for lqv play."""
    from pipelines.live.capture import open_capture
    from pipelines.live.live_sound import LiveSound
    from pipelines.live.pace import Pace
    from pipelines.live.preview import Preview
    from pipelines.live.switchboard import Switchboard
    from pipelines.live.timers import fine_timers
    from pipelines.serving.access import Access, listen
    from pipelines.serving.server import Server
    from pipelines.serving.station import Station
    from pipelines.web.playable import plays_in_browsers

    live.check_outputs(source, record, report, force)
    switchboard = Switchboard(pipeline or "hybrid", threads, layered=True, qp=qp, preset=preset)
    with fine_timers(), ExitStack() as last, ExitStack() as stack:
        listener = stack.enter_context(listen(host, port))
        bound, port = listener.getsockname()[:2]
        access = Access(host, bound, port, allow_host or ())
        sound = LiveSound()
        opened = open_capture(source, loop, size, fps, sound=None if no_audio else sound)
        capture = stack.enter_context(opened)
        may_ease, may_shrink = not (pipeline or preset), not (size or record)
        pace = Pace(capture.sample.format, may_ease, may_shrink)
        session = Preview(capture, switchboard, pace, None)
        session.prepare()
        server = stack.enter_context(Server(listener, access, max_viewers))
        recording = stack.enter_context(record.open("wb")) if record else None
        station = Station(server, pace, switchboard.qp, sound.audio, recording)

        def sum_up() -> None:
            figures = session.report() | {"most_viewers": server.audience.most_seats}
            live.sum_up(figures, pace.notice, report, force)

        last.callback(sum_up)
        captures = until_interrupted(islice(session.captures(), frames))
        print(access.address("viewer"), flush=True)
        say(f"the owner's address, which can also set the QP: {access.address('owner')}")
        if not access.is_local:
            say("other machines can connect, and the stream is not encrypted")
        if not plays_in_browsers(switchboard.chain):
            say("browsers play only the hybrid coder alone, so watch this chain with lqv play")
        session.run(station.noting(captures), station)
