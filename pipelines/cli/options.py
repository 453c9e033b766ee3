"""Options that several commands take, declared once."""

import re
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

from bitstream.errors import SettingError
from pipelines.media.pictures.sizes import parse_size

MULTIPLES = {"": 1, "k": 1000, "m": 1_000_000}
SIZES = "As shown: 640x360, 1280x-1, 720p or cif."


def _parse_size(text: str) -> object:
    try:
        return parse_size(text)
    except SettingError as error:
        raise typer.BadParameter(str(error)) from None


def parse_time(text: str) -> float:
    """Any number passes, so that one out of range is refused in the words that Python gets."""
    clock = re.fullmatch(r"(?:(\d{1,9}):(?=[0-5]?\d:))?(\d{1,9}):([0-5]?\d(?:\.\d+)?)", text)
    if clock:
        return 3600 * int(clock[1] or 0) + 60 * int(clock[2]) + float(clock[3])
    try:
        return float(text.removesuffix("s"))
    except ValueError:
        raise typer.BadParameter(f"write it as 90, 1.5 or 00:01:30, not {text}") from None


def _parse_fps(text: str) -> Fraction | float:
    try:
        return float(text) if "." in text else Fraction(text.replace(":", "/"))
    except (ValueError, ZeroDivisionError):
        raise typer.BadParameter(f"write it as 25, 29.97 or 30000/1001, not {text}") from None


def _parse_qp(text: str) -> float:
    """A whole number stays one, since only the hybrid takes fractions."""
    try:
        qp = float(text)
        return int(qp) if qp == int(qp) else qp
    except (ValueError, OverflowError):
        raise typer.BadParameter(f"write it as 27 or 27.5, not {text}") from None


def _parse_bitrate(text: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)([km]?)", text.lower())
    if not match or not (bitrate := round(float(match[1]) * MULTIPLES[match[2]])):
        raise typer.BadParameter(f"write bits per second as 500k, 2.5M or 64000, not {text}")
    return bitrate


def _parse_bytes(text: str) -> int:
    found = re.fullmatch(r"([0-9]{1,15}(?:\.[0-9]+)?) ?(?:([kmgt])(i?))?b?", text.strip().lower())
    if found:
        unit = (1024 if found[3] else 1000) ** " kmgt".index(found[2] or " ")
        if size := int(Fraction(found[1]) * unit):
            return size
    raise typer.BadParameter(f"write bytes as 25M, 700MiB, 1.5G or 64000, not {text}")


def parse_format(text: str) -> int:
    """FFmpeg's users may take it for the kind of file."""
    from codec.hybrid.tools import FORMATS

    if text not in map(str, FORMATS):
        raise typer.BadParameter(
            f"it is the version of the .lqv format, 1 to {FORMATS[-1]}, not {text}"
        )
    return int(text)


def _load_plugins(files: list[Path] | None) -> list[Path] | None:
    for file in files or ():
        from pipelines.plugins import load_plugin

        load_plugin(file)
    return files


Force = Annotated[bool, typer.Option("--force", "-f", help="Replace an existing output.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Threads = Annotated[
    int, typer.Option("--threads", min=0, max=256, metavar="N", help="Threads; 0 is one a core.")
]
FrameLimit = Annotated[
    int | None, typer.Option("--frames", min=1, metavar="N", help="Stop after N frames.")
]
MaxPixels = Annotated[
    int, typer.Option("--max-pixels", min=1, metavar="N", help="Refuse larger pictures.")
]
NoAudio = Annotated[bool, typer.Option("--no-audio", help="Leave out the audio.")]
NoMetadata = Annotated[
    bool, typer.Option("--no-metadata", help="Leave out the tags: title, date, place and so on.")
]
Deinterlace = Annotated[
    bool, typer.Option("--deinterlace", help="Make whole pictures of interlaced ones.")
]
Start = Annotated[
    float | None,
    typer.Option(
        "--start",
        parser=parse_time,
        metavar="TIME",
        help="Begin here, as 90 or 00:01:30.",
        show_default="0",
    ),
]
Duration = Annotated[
    float | None,
    typer.Option(
        "--duration",
        parser=parse_time,
        metavar="TIME",
        help="Stop after so long.",
        show_default="all",
    ),
]

Pipeline = Annotated[
    str, typer.Option("--pipeline", metavar="CHAIN", help="The chain of stages; see lqv stages.")
]
Tune = Annotated[
    str | None,
    typer.Option(
        "--tune", metavar="NAME", help="For the eye, visual; or psnr.", show_default="visual"
    ),
]
Preset = Annotated[
    str | None,
    typer.Option(
        "--preset",
        metavar="NAME",
        help="realtime, fast, balanced or best.",
        show_default="balanced",
    ),
]
Qp = Annotated[
    float | None,
    typer.Option(
        "--qp",
        parser=_parse_qp,
        metavar="N",
        help="Quality, as --crf is elsewhere: 0 to 51, lower is better and larger.",
        show_default="27",
    ),
]
TargetVmaf = Annotated[
    float | None,
    typer.Option(
        "--target-vmaf", metavar="SCORE", help="Find the qp that gives this VMAF, such as 93."
    ),
]
Bitrate = Annotated[
    int | None,
    typer.Option(
        "--bitrate", parser=_parse_bitrate, metavar="RATE", help="Of the video, such as 500k."
    ),
]
MaxBitrate = Annotated[
    int | None,
    typer.Option(
        "--max-bitrate",
        parser=_parse_bitrate,
        metavar="RATE",
        help="Lower the quality wherever one second of the video would take more.",
    ),
]
TargetSize = Annotated[
    int | None,
    typer.Option(
        "--target-size",
        parser=_parse_bytes,
        metavar="BYTES",
        help="Of the whole file with its sound, such as 25M. It is never larger.",
    ),
]
KeyFrames = Annotated[
    list[str] | None,
    typer.Option(
        "--key-frames", metavar="TIMES", help="Key frames at these times too, as 0.5,1,01:30."
    ),
]
Regions = Annotated[
    list[str] | None,
    typer.Option(
        "--roi",
        metavar="X,Y,W,H:QP_OFFSET",
        help="Add to the qp in a rectangle, as 64,32,200,100:-6. May be repeated.",
    ),
]
Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        callback=_load_plugins,
        metavar="FILE.py",
        help="Run a file that registers stages of your own. May be repeated.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Work on this Dask scheduler's workers."),
]
Metrics = Annotated[
    list[str] | None,
    typer.Option(
        "--metric",
        metavar="NAME",
        help="Only psnr, or also ssim, vmaf, vmaf-neg, ms-ssim, psnr-hvs, xpsnr. May be repeated.",
    ),
]

# Typer would read a tuple as two words, and knows no Fraction.
Size = Annotated[
    Any,
    typer.Option(
        "--size",
        parser=_parse_size,
        metavar="SIZE",
        help=f"Of raw input or a camera; else scale to it. {SIZES}",
    ),
]
Scale = Annotated[
    Any, typer.Option("--size", parser=_parse_size, metavar="SIZE", help=f"Scale to it. {SIZES}")
]
MaxFps = Annotated[
    Any,
    typer.Option(
        "--max-fps",
        parser=_parse_fps,
        metavar="RATE",
        help="Drop frames down to this rate, in step with the sound.",
    ),
]
Fps = Annotated[
    Any,
    typer.Option(
        "--fps",
        parser=_parse_fps,
        metavar="RATE",
        help="Of raw input, pictures or a camera; else retime: play faster or slower.",
    ),
]
PixelFormat = Annotated[
    str | None,
    typer.Option(
        "--pixel-format", metavar="NAME", help="Of raw input, such as yuv420p; else convert to it."
    ),
]

# Of lqv preview and lqv serve.
LiveSource = Annotated[
    str, typer.Argument(help="A camera's number, screen:0, a video or its address.")
]
LivePipeline = Annotated[
    str | None,
    typer.Option(
        metavar="CHAIN", help="The chain of stages; see lqv stages.", show_default="hybrid"
    ),
]
LivePreset = Annotated[
    str | None, typer.Option(metavar="NAME", help="Of the hybrid coder; realtime by default.")
]
Record = Annotated[
    Path | None, typer.Option(metavar="FILE.lqv", help="Keep the stream, switches included.")
]
LiveReport = Annotated[
    Path | None, typer.Option(metavar="FILE.json", help="Write frame rate, delay and drops.")
]
Loop = Annotated[bool, typer.Option("--loop", help="Play a file again and again.")]
