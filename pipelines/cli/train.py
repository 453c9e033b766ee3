"""`lqv train`."""

from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.options import Force, Fps, FrameLimit, PixelFormat, Size
from pipelines.cli.progress import progress

if TYPE_CHECKING:
    from codec.frame import Frame


def train(
    clips: Annotated[list[str], typer.Argument(metavar="CLIP...", help="Videos or pictures.")],
    out: Annotated[Path, typer.Option("--out", metavar="FILE", help="Such as faces.lqvc.")],
    kind: Annotated[
        str,
        typer.Option(
            "--kind",
            metavar="KIND",
            help="residual (for dpcm,vq), pixels (pcm,vq) or shapes (gain-shape).",
        ),
    ] = "residual",
    entries: Annotated[
        int | None,
        typer.Option("--entries", metavar="N", help="2 to 4096; 1024, or 256 shapes, by default."),
    ] = None,
    seed: Annotated[
        int, typer.Option("--seed", min=0, metavar="N", help="The same seed, the same codebook.")
    ] = 0,
    search: Annotated[
        str,
        typer.Option("--search", metavar="METHOD", help="full or fast; the result is the same."),
    ] = "full",
    frames: FrameLimit = None,
    size: Size = None,
    fps: Fps = None,
    pixel_format: PixelFormat = None,
    force: Force = False,
) -> None:
    """Train a codebook for vq, cache-vq or gain-shape."""
    from codec.options import spell_option
    from codec.quantizers.codebook import CHAIN_FOR_KIND
    from codec.quantizers.training import train_codebook
    from pipelines import read_video
    from pipelines.outputs import check_output, write_file
    from pipelines.reader import files_of

    def frames_of(clip: str) -> Iterator["Frame"]:
        with read_video(clip, size=size, fps=fps, pixel_format=pixel_format) as video:
            total = video.count_within(frames)
            yield from progress(video.first(frames), f"reading {Path(clip).name}", total)

    inputs = [file for clip in clips for file in files_of(clip)]
    check_output(out, force, inputs)
    codebook = train_codebook(map(frames_of, clips), kind, entries, seed, search)
    write_file(out, codebook.to_bytes(), force)
    print(f"{out}: {len(codebook)} codewords")
    print(f"use it with --pipeline {CHAIN_FOR_KIND[kind]}:codebook={spell_option(out)}")
