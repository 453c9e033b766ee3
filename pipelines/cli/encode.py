"""lqv encode"""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from bitstream.errors import SettingError
from bitstream.limits import MAX_PIXELS
from pipelines.cli import options, terminal


def encode(
    source: Annotated[
        str,
        typer.Argument(
            metavar="IN",
            help="A video or its address, a picture, pictures like f%04d.png, camera:0, "
            "screen:0, screen:0+mic, or - (pipe).",
        ),
    ],
    more: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="OUT.lqv | IN...",
            help="The file to make, or - (pipe). With --out-dir, more inputs.",
            show_default="IN, ending in .lqv",
        ),
    ] = None,
    out_dir: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="For the outputs of all inputs or folders."),
    ] = None,
    pipeline: options.Pipeline = "hybrid",
    preset: options.Preset = None,
    tune: options.Tune = None,
    grain: Annotated[
        bool, typer.Option("--grain", help="Have the decoder add grain like that which is lost.")
    ] = False,
    qp: options.Qp = None,
    target_vmaf: options.TargetVmaf = None,
    target_size: options.TargetSize = None,
    bitrate: options.Bitrate = None,
    max_bitrate: options.MaxBitrate = None,
    lossless: Annotated[
        bool, typer.Option("--lossless", help="Keep every sample, also of RGB, alpha and 16 bits.")
    ] = False,
    format: Annotated[
        int | None,
        typer.Option(
            parser=options.parse_format,
            metavar="N",
            help="An earlier format makes a larger file, which lqv N.0 opens.",
            show_default="the latest",
        ),
    ] = None,
    low_delay: Annotated[
        bool, typer.Option("--low-delay", help="No reordering and no look-ahead.")
    ] = False,
    keyint: Annotated[
        int | None,
        typer.Option(
            min=1, metavar="N", help="A key frame at least every N frames.", show_default="250"
        ),
    ] = None,
    key_frames: options.KeyFrames = None,
    roi: options.Regions = None,
    start: options.Start = None,
    duration: options.Duration = None,
    frames: options.FrameLimit = None,
    size: options.Size = None,
    max_fps: options.MaxFps = None,
    fps: options.Fps = None,
    deinterlace: options.Deinterlace = False,
    pixel_format: options.PixelFormat = None,
    no_audio: options.NoAudio = False,
    no_metadata: options.NoMetadata = False,
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.json", help="Write all figures, also per frame.")
    ] = None,
    verify: Annotated[
        bool, typer.Option("--verify", help="Decode as it goes, and say where the two differ.")
    ] = False,
    trace: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write what lqv trace should print.")
    ] = None,
    threads: options.Threads = 0,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, max=1024, metavar="N", help="Code N pieces at once, in processes."),
    ] = None,
    scheduler: options.Scheduler = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep finished pieces, and go on from any there are.")
    ] = False,
    plugin: options.Plugins = None,
    force: options.Force = False,
) -> None:
    """Compress a video into an .lqv file, and print its size, quality and speed."""
    from codec import parse_chain
    from pipelines.cli import format_1, sizing, steering
    from pipelines.cli.batch import encode_all
    from pipelines.cli.encoding import Encoding
    from pipelines.cli.long_jobs import Jobs
    from pipelines.cli.naming import target_among
    from pipelines.media.edits import Edits
    from pipelines.report import summary

    settings = {"preset": preset, "qp": qp, "bitrate": bitrate, "keyint": keyint}
    settings |= {"max_bitrate": max_bitrate, "tune": tune, "grain": grain}
    if lossless:
        aims: dict[str, object] = {"--qp": qp, "--bitrate": bitrate, "--max-bitrate": max_bitrate}
        aims |= {"--target-vmaf": target_vmaf, "--target-size": target_size, "--roi": roi}
        aims["--pipeline"] = None if pipeline in ("hybrid", "lossless") else pipeline
        if given := [flag for flag, value in aims.items() if value is not None]:
            raise SettingError(f"--lossless keeps every sample, so {given[0]} cannot go with it")
        pipeline = "lossless"
    settings |= {"low_delay": low_delay, "threads": threads}
    chain = parse_chain(pipeline, **settings)
    if format and chain.coder.name == "hybrid":  # The other coders have one format each.
        chain = parse_chain(pipeline, **settings, format=format)
    if format == 1:
        format_1.check_chain(chain)
    directions = steering.Directions.of(key_frames, roi, chain)
    if target_size:
        sizing.check_call(chain, qp, target_vmaf)
    if target_vmaf is not None:
        from pipelines.cli import aiming

        aiming.check_call(target_vmaf, chain, qp)
    encoding = Encoding(
        chain=chain,
        edits=Edits.of(size, fps, pixel_format, start, duration, max_fps, deinterlace, max_pixels),
        directions=directions,
        jobs=Jobs(jobs, scheduler, resume),
        flags={
            "--size": size,
            "--fps": fps,
            "--pixel-format": pixel_format,
            "--start": start,
            "--duration": duration,
            "--max-fps": max_fps,
            "--deinterlace": deinterlace,
            "--key-frames": key_frames,
            "--roi": roi,
        },
        frames=frames,
        target_vmaf=target_vmaf,
        target_size=target_size,
        no_audio=no_audio,
        no_metadata=no_metadata,
        format=format,
        max_pixels=max_pixels,
        verify=verify,
        report=report,
        trace=trace,
        force=force,
    )
    names = [source, *(more or ())]
    with closing(encoding.jobs):
        if out_dir:
            raise typer.Exit(encode_all(encoding, out_dir, names))
        figures = encoding.encode(source, target := target_among(names))
    stream = terminal.stream_beside(target)
    if not more:
        print(f"wrote  {terminal.printable(target)}", file=stream)
    print(summary(figures), file=stream)
    if figures["damage"]:
        raise typer.Exit(terminal.CONCEALED)
