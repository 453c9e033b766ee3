"""lqv share"""

from pathlib import Path
from typing import Annotated

import typer

from bitstream.errors import SettingError
from pipelines.addresses import scheme_of
from pipelines.cli import options
from pipelines.cli.terminal import CONCEALED, say
from pipelines.files import name_of


def share(
    source: Annotated[
        str | None, typer.Argument(metavar="IN.lqv", help="The file, or - (pipe).")
    ] = None,
    target: Annotated[
        str | None,
        typer.Argument(metavar="OUT", help="The page or folder; by default beside the input."),
    ] = None,
    folder: Annotated[
        bool,
        typer.Option("--folder", help="Write a page, a script and the clip, for a web server."),
    ] = False,
    player: Annotated[
        str | None,
        typer.Option(metavar="OUT", help="Write the bare player, which opens dropped files."),
    ] = None,
    no_audio: options.NoAudio = False,
    no_metadata: options.NoMetadata = False,
    force: options.Force = False,
) -> None:
    """Write one HTML file that plays an .lqv file in any browser."""
    from pipelines.web import sharing

    if (source is None) == (player is None):
        raise SettingError("share takes either an .lqv file or --player OUT")
    target = player or target or _beside(source or "", folder)
    shared = sharing.share(
        source, target, folder=folder, audio=not no_audio, metadata=not no_metadata, overwrite=force
    )
    if target != "-":
        say(f"wrote {shared.size:,} bytes to {target}")
    if shared.damage:
        raise typer.Exit(CONCEALED)


def _beside(source: str, folder: bool) -> str:
    path = Path(source)
    if source == "-" or scheme_of(source) or not path.name:
        raise SettingError(f"{name_of(source)} has no name to go by: name the output too")
    return str(path.with_name(path.stem + ("-web" if folder else ".html")))
