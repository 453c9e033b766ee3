"""lqv reproduce"""

from pathlib import Path
from typing import Annotated

import typer

from pipelines.cli.options import Force, FrameLimit


def reproduce(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the tables and figures.")],
    name: Annotated[
        str | None,
        typer.Argument(help="e16, cache-vq, fast-search, quincunx, hdct or median; else all."),
    ] = None,
    clip: Annotated[
        Path | None, typer.Option(metavar="VIDEO", help="A video in place of the bundled one.")
    ] = None,
    image: Annotated[
        Path | None, typer.Option(metavar="PICTURE", help="A picture in place of the bundled one.")
    ] = None,
    frames: FrameLimit = None,
    force: Force = False,
) -> None:
    """Recompute the papers' tables and figures, and set them beside the printed ones."""
    from pipelines.outputs import check_output
    from pipelines.reproduce import PAPERS, check_paper, reproduce_paper
    from pipelines.reproduce.material import Material

    names = list(PAPERS) if name is None else [name]
    for paper in names:
        check_paper(paper)
    material = Material(clip, image, frames)
    material.check()
    out.mkdir(parents=True, exist_ok=True)
    for paper in names:
        for suffix in ("md", "json"):
            check_output(out / f"{paper}.{suffix}", force, ())
    for paper in names:
        report = reproduce_paper(paper, material)
        report.write(out, paper)
        typer.echo(report.markdown() + "\n")
