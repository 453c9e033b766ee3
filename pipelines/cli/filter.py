"""lqv filter"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bitstream.errors import SettingError
from pipelines.cli.options import Force, Fps, FrameLimit, PixelFormat, Plugins, Size
from pipelines.cli.progress import progress
from pipelines.cli.session import until_interrupted
from pipelines.cli.terminal import CONCEALED

if TYPE_CHECKING:
    from codec.frame import Frame


def filter(
    pipeline: Annotated[
        str, typer.Option(metavar="CHAIN", help="Filters, such as median,quincunx:profile=hann.")
    ],
    source: Annotated[str | None, typer.Argument(metavar="IN", help="A video or picture.")] = None,
    target: Annotated[str | None, typer.Argument(metavar="OUT", help="The result.")] = None,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE.png", help="Draw the response. IN and OUT may be left out."),
    ] = None,
    packed: Annotated[
        bool, typer.Option("--packed", help="Write what a coder would get, not interpolated.")
    ] = False,
    frames: FrameLimit = None,
    size: Size = None,
    fps: Fps = None,
    pixel_format: PixelFormat = None,
    plugin: Plugins = None,
    force: Force = False,
) -> None:
    """Apply filters alone to a video or picture, or plot their response."""
    from codec.chain import parse_filters
    from pipelines import read_video, write_video
    from pipelines.media.writing.writer import check_video_output
    from pipelines.outputs import check_output
    from pipelines.reader import files_of

    chain = parse_filters(pipeline)
    if target is None and (source or not plot):
        raise SettingError("give IN and OUT, or --plot FILE.png, or both")
    if plot and target and plot.resolve() == Path(target).resolve():
        raise SettingError("OUT and --plot need different files")
    inputs = files_of(source) if source else []
    if target:
        check_video_output(target, force, inputs)
    if plot:
        from pipelines.reproduce.response import plot_response

        check_output(plot, force, inputs)
        plot_response(chain.stages, plot, overwrite=force)
    if source and target:
        with read_video(
            source, size=size, fps=fps, pixel_format=pixel_format, audio=True, extras=True
        ) as video:
            read = progress(
                until_interrupted(video.first(frames)), "filtering", video.count_within(frames)
            )
            results = chain(read) if packed else _restored(chain(read))
            write_video(results, target, audio=video.audio, extras=video.extras, overwrite=force)
        if video.damage:
            raise typer.Exit(CONCEALED)


def _restored(frames: Iterator[Frame]) -> Iterator[Frame]:
    """What a decoder would show if the coder lost nothing."""
    for frame in frames:
        for stage, before in reversed(frame.history):
            frame = stage.restore(frame, before.format)
        yield replace(frame, history=())
