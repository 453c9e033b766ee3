"""lqv cut"""

from typing import TYPE_CHECKING, Annotated

import typer

from bitstream.limits import MAX_PIXELS
from pipelines.cli import options
from pipelines.cli.terminal import CONCEALED, printable, stream_beside

if TYPE_CHECKING:
    from pipelines.lqv.copying import Copied


def cut(
    source: Annotated[str, typer.Argument(metavar="IN.lqv", help="The file, or - (pipe).")],
    target: Annotated[str, typer.Argument(metavar="OUT.lqv", help="The file to make, or -.")],
    start: options.Start = None,
    duration: options.Duration = None,
    no_audio: options.NoAudio = False,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
) -> None:
    """Copy a stretch of an .lqv file, from a key frame, without coding it again."""
    import pipelines
    from pipelines.cli.naming import check_lqv_name

    check_lqv_name(target, "cut")
    copied = pipelines.cut(
        source,
        target,
        start=start,
        duration=duration,
        audio=not no_audio,
        overwrite=force,
        max_pixels=max_pixels,
    )
    begin, end = float(copied.start), float(copied.start + copied.duration)
    tell(copied, target, f"from the key frame at {begin:.3f} s to {end:.3f} s")


def tell(copied: "Copied", target: str, stretch: str) -> None:
    frames = f"{copied.frames} frame{'s' * (copied.frames > 1)}"
    line = f"wrote {frames} to {target}, {stretch}, {copied.size:,} bytes"
    print(printable(line), file=stream_beside(target))
    if copied.damage:
        raise typer.Exit(CONCEALED)
