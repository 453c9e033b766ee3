"""lqv rd"""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from bitstream.errors import LqvError, SettingError
from pipelines.addresses import scheme_of
from pipelines.cli import options
from pipelines.cli.progress import progress_bar
from pipelines.cli.terminal import say

if TYPE_CHECKING:
    from pipelines.experiments.experiment import Experiment


def _many(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=f"{help} May be repeated.")


def rd(
    clips: Annotated[
        list[Path], typer.Argument(metavar="CLIP...", help="Videos, an experiment.toml, or both.")
    ],
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="For the results; a second run resumes there.")
    ],
    pipeline: Annotated[list[str] | None, _many("--pipeline", "CHAIN", "A chain of lqv.")] = None,
    peer: Annotated[
        list[str] | None,
        _many(
            "--peer",
            "NAME[:PRESET][:KEY=VALUE]",
            "x264, x265, vp9, svt-av1, mpeg2, mpeg4; with an ffmpeg vvenc, libaom, rav1e; "
            "or POINTS.csv.",
        ),
    ] = None,
    anchor: Annotated[
        str | None,
        typer.Option(metavar="CODEC", help="What BD-rates are against; else the first peer."),
    ] = None,
    qp: Annotated[
        list[str] | None, _many("--qp", "N,N,...", "The chains' ladder; else 22,27,32,37.")
    ] = None,
    mode: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="all-intra, low-delay or random-access, for every codec."
        ),
    ] = None,
    keyint: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Most frames between key frames.")
    ] = None,
    tune: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Every codec for psnr (the default) or visual."),
    ] = None,
    ffmpeg: Annotated[
        str | None,
        typer.Option(
            metavar="PROGRAM", help="With vvenc, libaom or rav1e; else the one on the path."
        ),
    ] = None,
    metric: options.Metrics = None,
    frames: options.FrameLimit = None,
    size: options.Size = None,
    fps: options.Fps = None,
    pixel_format: options.PixelFormat = None,
    title: Annotated[str | None, typer.Option(metavar="TEXT", help="Of the report.")] = None,
    threads: Annotated[
        int | None, typer.Option(min=1, max=256, metavar="N", help="For each point; else 1.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Points at once; else fill the cores.")
    ] = None,
    scheduler: options.Scheduler = None,
    plugin: options.Plugins = None,
    force: options.Force = False,
) -> None:
    """Compare chains and other codecs by rate and distortion, and write a report."""
    from pipelines.experiments.report.text import summary_lines

    given: dict[str, Any] = {"pipelines": pipeline, "peers": peer, "anchor": anchor, "qp": qp}
    given |= {"mode": mode, "keyint": keyint, "tune": tune, "ffmpeg": ffmpeg}
    given |= {"metrics": metric, "frames": frames, "threads": threads, "title": title}
    given |= {"size": size, "fps": fps, "pixel_format": pixel_format}
    experiment = _experiment(clips, {k: v for k, v in given.items() if v is not None})
    try:
        with _progress() as bar:
            results = experiment.run(
                out, jobs=jobs, scheduler=scheduler, overwrite=force, progress=bar
            )
    except KeyboardInterrupt:
        say("finished points are kept, and the same command resumes")
        raise
    print(*summary_lines(results), f"report: {out / 'report.html'}", sep="\n")
    if results.failures:
        raise LqvError(f"{len(results.failures)} of the points failed; the report holds the others")


def _experiment(paths: list[Path], keys: dict[str, Any]) -> "Experiment":
    from pipelines import Experiment
    from pipelines.experiments.peer_entries import is_table_of_points

    if any(scheme_of(path.as_posix().replace(":/", "://")) for path in paths):
        raise SettingError("rd reads each clip many times, so it takes no address: download it")
    files = [path for path in paths if path.suffix.lower() == ".toml"]
    clips = [os.path.abspath(path) for path in paths if path not in files]
    if len(files) > 1:
        raise SettingError("give one experiment file at a time")
    if not files:
        return Experiment(paths, **keys)
    # Paths in the file count from its folder, but those on the command line from here.
    if "peers" in keys:
        keys["peers"] = [os.path.abspath(p) if is_table_of_points(p) else p for p in keys["peers"]]
    if os.path.dirname(keys.get("ffmpeg", "")):
        keys["ffmpeg"] = os.path.abspath(os.path.expanduser(keys["ffmpeg"]))
    return Experiment.load(files[0], **keys | ({"clips": clips} if clips else {}))


@contextmanager
def _progress() -> Iterator[Callable[[int, int], None] | None]:
    if not sys.stderr.isatty():
        yield None
        return
    from rich.progress import TaskProgressColumn, TimeElapsedColumn

    with progress_bar(TaskProgressColumn(), TimeElapsedColumn()) as bar:
        task = bar.add_task("reading the clips", total=None, start=False)

        def show(done: int, total: int) -> None:
            bar.start_task(task)
            state = _state(done, total, bar.tasks[0].elapsed or 0)
            bar.update(task, completed=done, total=total or None, description=state)

        yield show


def _state(done: int, total: int, seconds: float) -> str:
    """The pace is that of the whole run, since single points differ a hundredfold."""
    if done == total:
        return "writing the report"
    if not done:
        return "measuring"
    return f"measuring, {timedelta(seconds=round(seconds * (total - done) / done))} left"
