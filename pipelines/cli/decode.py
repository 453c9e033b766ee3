"""lqv decode"""

import time
from typing import Annotated

import typer

from bitstream.limits import MAX_PIXELS
from pipelines.cli import options
from pipelines.cli.progress import progress
from pipelines.cli.session import until_interrupted
from pipelines.cli.terminal import CONCEALED, say


def decode(
    source: Annotated[str, typer.Argument(metavar="IN.lqv", help="The file, or - (pipe).")],
    target: Annotated[
        str,
        typer.Argument(
            metavar="OUT",
            help=".mp4, .mov, .webm, .mkv (lossless), .gif, .y4m, .yuv, pictures like f%04d.png, "
            "or - (Y4M on a pipe).",
        ),
    ],
    start: options.Start = None,
    duration: options.Duration = None,
    frames: options.FrameLimit = None,
    size: options.Scale = None,
    max_fps: options.MaxFps = None,
    deinterlace: options.Deinterlace = False,
    no_audio: options.NoAudio = False,
    no_metadata: options.NoMetadata = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Stop at damage instead of concealing it.")
    ] = False,
    threads: options.Threads = 0,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    plugin: options.Plugins = None,
    force: options.Force = False,
) -> None:
    """Turn an .lqv file into an ordinary video or pictures."""
    from pipelines import write_video
    from pipelines.media.edits import Edits
    from pipelines.media.writing.writer import check_video_output
    from pipelines.reader import files_of, read_for_export
    from pipelines.source import Reading

    edits = Edits.of(size, None, None, start, duration, max_fps, deinterlace, max_pixels)
    check_video_output(target, force, files_of(source))
    started = time.perf_counter()
    reading = Reading.of(
        source, max_pixels, audio=not no_audio, extras=True, strict=strict, keeps="all"
    )
    with read_for_export(source, edits, reading, threads) as video:
        if no_metadata and video.extras:
            video.extras.tags.clear()
        wanted = until_interrupted(video.first(frames))
        wanted = progress(wanted, "decoding", video.count_within(frames))
        count = write_video(wanted, target, audio=video.audio, extras=video.extras, overwrite=force)
    if target != "-":
        seconds = time.perf_counter() - started
        say(f"wrote {count} frame{'s' * (count > 1)} to {target} in {seconds:.2f} s")
    if video.damage:
        raise typer.Exit(CONCEALED)
