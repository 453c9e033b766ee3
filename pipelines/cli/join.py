"""lqv join"""

from typing import Annotated

import typer

from bitstream.limits import MAX_PIXELS
from pipelines.cli import options
from pipelines.cli.cut import tell


def join(
    sources: Annotated[list[str], typer.Argument(metavar="IN.lqv...", help="The files, in order.")],
    out: Annotated[str, typer.Option(metavar="OUT.lqv", help="The file to make, or - (pipe).")],
    no_audio: options.NoAudio = False,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    force: options.Force = False,
) -> None:
    """Copy .lqv files into one, without coding them again."""
    import pipelines
    from pipelines.cli.naming import check_lqv_name, expanded

    check_lqv_name(out, "join")
    copied = pipelines.join(
        expanded(sources), out, audio=not no_audio, overwrite=force, max_pixels=max_pixels
    )
    tell(copied, out, f"{float(copied.duration):.3f} s")
