"""lqv trace"""

import sys
from typing import Annotated

import typer

from bitstream.limits import MAX_PIXELS
from pipelines.cli import options


def trace(
    source: Annotated[str, typer.Argument(metavar="FILE", help="An .lqv file, or - for a pipe.")],
    frame: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="Only this frame, counted from 0.")
    ] = None,
    max_pixels: options.MaxPixels = MAX_PIXELS,
    plugin: options.Plugins = None,
) -> None:
    """Print each syntax element of an .lqv file: frame, block, plane, name, value and bits."""
    from bitstream.errors import SettingError
    from codec import look_inside
    from pipelines.lqv.reader import read_packets

    count = 0
    packets = read_packets(source, strict=True, max_pixels=max_pixels)
    for insides in look_inside(packets, coding_order=True):
        count += 1
        if frame in (None, insides.number):
            sys.stdout.writelines(insides.trace_lines())
        if frame == insides.number:
            return
    if frame is not None:
        raise SettingError(f"there is no frame {frame}: the file has {count}")
