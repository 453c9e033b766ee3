"""Options that several commands take, declared once."""

import re
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer

MULTIPLES = {"": 1, "k": 1000, "m": 1_000_000}


def _parse_size(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d+)[xX](\d+)", text)):
        raise typer.BadParameter(f"write it as WIDTHxHEIGHT, such as 352x288, not {text}")
    return int(match[1]), int(match[2])


def _parse_fps(text: str) -> Fraction | float:
    try:
        return float(text) if "." in text else Fraction(text.replace(":", "/"))
    except (ValueError, ZeroDivisionError):
        raise typer.BadParameter(f"write it as 25, 29.97 or 30000/1001, not {text}") from None


def _parse_bitrate(text: str) -> int:
    match = re.fullmatch(r"(\d+(?:\.\d+)?)([km]?)", text.lower())
    if not match or not (bitrate := round(float(match[1]) * MULTIPLES[match[2]])):
        raise typer.BadParameter(f"write bits per second as 500k, 2.5M or 64000, not {text}")
    return bitrate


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

Pipeline = Annotated[
    str, typer.Option("--pipeline", metavar="CHAIN", help="The chain of stages; see lqv stages.")
]
Preset = Annotated[
    str | None,
    typer.Option(
        "--preset", metavar="NAME", help="realtime, fast, balanced (the default) or best."
    ),
]
Qp = Annotated[
    int | None,
    typer.Option("--qp", metavar="N", help="From 0 to 51; lower is better and larger."),
]
Bitrate = Annotated[
    int | None,
    typer.Option(
        "--bitrate", parser=_parse_bitrate, metavar="RATE", help="Of the video, such as 500k."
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
        "--size", parser=_parse_size, metavar="WxH", help="Of raw input; else scale to it."
    ),
]
Fps = Annotated[
    Any,
    typer.Option(
        "--fps", parser=_parse_fps, metavar="RATE", help="Of raw input or pictures; else retime."
    ),
]
PixelFormat = Annotated[
    str | None,
    typer.Option(
        "--pixel-format", metavar="NAME", help="Of raw input, such as yuv420p; else convert to it."
    ),
]
