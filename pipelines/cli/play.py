"""lqv play"""

from contextlib import ExitStack, closing
from pathlib import Path
from typing import Annotated

import typer

from bitstream.errors import SettingError
from pipelines.addresses import scheme_of
from pipelines.cli.options import NoAudio, Plugins, Threads
from pipelines.cli.terminal import CONCEALED


def play(
    file: Annotated[str, typer.Argument(help="An .lqv file, its address, or - (pipe).")],
    source: Annotated[
        str | None, typer.Option(metavar="VIDEO", help="The original, for the error view.")
    ] = None,
    paused: Annotated[bool, typer.Option("--paused", help="Stop at the first frame.")] = False,
    loop: Annotated[bool, typer.Option("--loop", help="Play again and again.")] = False,
    no_audio: NoAudio = False,
    threads: Threads = 0,
    plugin: Plugins = None,
) -> None:
    """Play an .lqv file or stream with its sound, and with views of how it was coded."""
    from pipelines.live.original import Original
    from pipelines.live.playback import Broadcast, Recording
    from pipelines.live.player import Player
    from pipelines.live.sound import Sound
    from pipelines.live.timers import fine_timers
    from pipelines.live.window import Window

    is_pipe = file == "-" or bool(scheme_of(file)) or Path(file).is_fifo()
    if loop and is_pipe:
        raise SettingError("--loop needs a file")
    stream = Broadcast(file) if is_pipe else Recording(Path(file), threads)
    with fine_timers(), ExitStack() as stack:
        original = stack.enter_context(closing(Original(source))) if source else None
        window = stack.enter_context(Window("use lqv decode to get a video for another player"))
        sound = None if no_audio else stack.enter_context(closing(Sound()))
        Player(stream, window, original, sound, paused=paused, loop=loop).run()
    if stream.reading.damage:
        raise typer.Exit(CONCEALED)
