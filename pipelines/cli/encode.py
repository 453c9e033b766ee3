"""lqv encode"""

import json
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bitstream.errors import SettingError
from bitstream.limits import MAX_PIXELS
from pipelines.cli import options, sizing, steering, terminal
from pipelines.cli.terminal import CONCEALED, progress, until_abandoned, until_interrupted

if TYPE_CHECKING:
    from pipelines.cli.aiming import Attempt


def encode(
    source: Annotated[
        str,
        typer.Argument(
            metavar="IN", help="A video, a picture, pictures like f%04d.png, camera:0, or - (pipe)."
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
        Path | None, typer.Option(metavar="FOLDER", help="Encode every input into this folder.")
    ] = None,
    pipeline: options.Pipeline = "hybrid",
    preset: options.Preset = None,
    tune: options.Tune = None,
    grain: Annotated[
        bool, typer.Option("--grain", help="Have the decoder add grain like that which is lost.")
    ] = False,
    qp: options.Qp = None,
    target_vmaf: options.TargetVmaf = None,
    target_size: sizing.TargetSize = None,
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
    key_frames: steering.KeyFrames = None,
    roi: steering.Regions = None,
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
    scheduler: options.Scheduler = None,
    plugin: options.Plugins = None,
    force: options.Force = False,
) -> None:
    """Compress a video into an .lqv file, and print its size, quality and speed."""
    from codec import Frame, parse_chain
    from codec.stream import Recorded, again, derived, is_recorded
    from pipelines.cli import aiming, format_1
    from pipelines.cli.batch import Report, encode_all
    from pipelines.cli.checks import checked
    from pipelines.cli.naming import target_among, targets_in
    from pipelines.files import open_output, path_of
    from pipelines.media.devices.camera import until_unplugged
    from pipelines.media.edits import Edits
    from pipelines.parallel.segments import on_cluster
    from pipelines.reader import files_of, read_edited
    from pipelines.report import summary, write_and_measure
    from pipelines.source import Reading, VideoSource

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
    if format and chain.stages[-1].name == "hybrid":  # The other coders have one format each.
        chain = parse_chain(pipeline, **settings, format=format)
    if format == 1:
        format_1.check_chain(chain)
    directions = steering.Directions.of(key_frames, roi, chain)
    if target_size:
        sizing.check_call(chain, qp, target_vmaf, scheduler)
    if target_vmaf is not None:
        aiming.check_call(target_vmaf, chain, qp, scheduler)
    edits = Edits.of(size, fps, pixel_format, start, duration, max_fps, deinterlace, max_pixels)
    names = [source, *(more or ())]
    targets = targets_in(out_dir, names) if out_dir else {}
    side_files = {"--report": report, "--trace": trace}
    for flag, path in side_files.items():
        if path and len(targets) > 1:
            raise SettingError(f"{flag} is for one video, not several")
    if scheduler and (verify or trace):
        raise SettingError(
            "--verify and --trace watch the encoder on this machine: drop --scheduler"
        )

    def encode_one(source: str, target: str) -> Report:
        others = [Path(name) for name in targets if name != source and name.endswith(".lqv")]
        _check_outputs([*files_of(source), *others], path_of(target), side_files, force)
        encode_at = partial(write, source, target)
        if target_size:
            aiming.check_source(source, "--target-size")
            whole = partial(open_whole, source)
            return sizing.encode_to_size(target_size, chain, whole, steered, target, encode_at)
        if target_vmaf is None:
            return write(source, target)
        aiming.check_source(source)
        reading = Reading.of(source, max_pixels, audio=False, extras=False, keeps=chain.keeps)
        open_video = partial(read_edited, source, edits, reading)
        return aiming.encode_to_target(
            target_vmaf, chain, open_video, frames, target, encode_at, steer=directions
        )

    def steered(video: VideoSource) -> Iterable[Frame]:
        return directions(video.first(frames))

    def open_whole(source: str) -> VideoSource:
        reading = Reading.of(source, max_pixels, audio=not no_audio, extras=True, keeps=chain.keeps)
        video = read_edited(source, edits, reading)
        if no_metadata and video.extras:
            video.extras.tags.clear()
        return video

    def write(
        source: str, target: str, attempt: "Attempt | sizing.SizedAttempt | None" = None
    ) -> Report:
        replace = force or bool(attempt and attempt.is_repeat)
        with ExitStack() as stack:
            own = stack.enter_context(
                checked(attempt.chain if attempt else chain, verify, trace, replace)
            )
            if attempt:
                attempt.chain = own
            coder = attempt or (
                own if scheduler is None else stack.enter_context(on_cluster(chain, scheduler))
            )
            video = stack.enter_context(open_whole(source))
            if format == 1:
                format_1.check_sampling(video.format)
            wanted = stack.enter_context(until_unplugged(chosen := video.first(frames)))
            report_file = stack.enter_context(open_output(report, replace)) if report else None
            with open_output(target, replace) as file:
                given = until_interrupted(wanted)
                if is_recorded(chosen):
                    given = Recorded(given, lambda: terminal.stoppable(again(chosen) or ()))
                packets = until_abandoned(coder(derived(directions, given)))
                packets = progress(packets, "encoding", video.count_within(frames))
                extras = video.extras
                if format == 1 and extras:
                    packets, extras = format_1.without_extras(packets, extras), None
                figures = write_and_measure(packets, file, video.audio, bool(report), extras)
                figures |= attempt.finish() if attempt else {}
            if report_file:
                report_file.write(json.dumps({"pipeline": str(chain)} | figures, indent=1).encode())
        return figures | {"damage": video.damage}

    if out_dir:
        out_dir.mkdir(parents=True, exist_ok=True)
        raise typer.Exit(encode_all(targets, encode_one))
    figures = encode_one(source, target := target_among(names))
    stream = terminal.stream_beside(target)
    if not more:
        print(f"wrote  {terminal.printable(target)}", file=stream)
    print(summary(figures), file=stream)
    if figures["damage"]:
        raise typer.Exit(CONCEALED)


def _check_outputs(
    inputs: list[Path], target: Path | None, side_files: dict[str, Path | None], force: bool
) -> None:
    from pipelines.outputs import check_output

    taken = set()
    for flag, output in {"": target, **side_files}.items():
        if output:
            check_output(output, force, inputs)
            if flag and (str(output) == "-" or output.resolve() in taken):
                raise SettingError(f"the {flag.lstrip('-')} needs a file of its own")
            taken.add(output.resolve())
