"""lqv serve"""

from typing import Annotated

import typer

from pipelines.cli import options
from pipelines.cli.terminal import say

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
    source: options.LiveSource = "0",
    host: Host = "127.0.0.1",
    port: Port = 8716,
    allow_host: AllowHost = None,
    max_viewers: MaxViewers = 100,
    pipeline: options.LivePipeline = None,
    qp: options.Qp = None,
    preset: options.LivePreset = None,
    record: options.Record = None,
    report: options.LiveReport = None,
    loop: options.Loop = False,
    frames: options.FrameLimit = None,
    size: options.Size = None,
    fps: options.Fps = None,
    no_audio: options.NoAudio = False,
    threads: options.Threads = 0,
    plugin: options.Plugins = None,
    force: options.Force = False,
) -> None:
    """Code a camera, a screen or a file live, for browsers and for lqv play."""
    from pipelines.cli.live import LiveRun
    from pipelines.live.capture import open_capture
    from pipelines.live.live_sound import LiveSound
    from pipelines.live.switchboard import Switchboard
    from pipelines.serving.access import Access, listen
    from pipelines.serving.server import Server
    from pipelines.serving.station import Station
    from pipelines.web.playable import plays_in_browsers

    switchboard = Switchboard(pipeline or "hybrid", threads, layered=True, qp=qp, preset=preset)
    with LiveRun(source, record, report, force) as run:
        listener = run.enter_context(listen(host, port))
        bound, port = listener.getsockname()[:2]
        access = Access(host, bound, port, allow_host or ())
        sound = LiveSound()
        opened = open_capture(source, loop, size, fps, sound=None if no_audio else sound)
        capture = run.enter_context(opened)
        session = run.prepare(
            capture, switchboard, None, may_ease=not (pipeline or preset), may_shrink=not size
        )
        server = run.enter_context(Server(listener, access, max_viewers))
        run.more_figures = lambda: {"most_viewers": server.audience.most_seats}
        station = Station(server, session.pace, switchboard.qp, sound.audio, run.open_recording())
        captures = run.captures(frames)
        print(access.address("viewer"), flush=True)
        say(f"the owner's address, which can also set the QP: {access.address('owner')}")
        if not access.is_local:
            say("other machines can connect, and the stream is not encrypted")
        if not plays_in_browsers(switchboard.chain):
            say("browsers play only the hybrid coder alone, so watch this chain with lqv play")
        session.run(station.noting(captures), station)
