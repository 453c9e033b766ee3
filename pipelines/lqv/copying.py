"""What cutting and joining share: frames go from file to file without being coded again."""

import shutil
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import BinaryIO

from codec.packet import Packet
from pipelines.files import Source, can_seek, open_input
from pipelines.lqv.demuxer import Event
from pipelines.source import Reading


@dataclass(frozen=True)
class Copied:
    """What `cut` or `join` has written."""

    start: Fraction
    """Where it begins in its source, in seconds after the first frame."""
    duration: Fraction
    frames: int
    size: int
    damage: list[str]


@contextmanager
def rewindable(source: Source) -> Iterator[BinaryIO]:
    """The source as a file that begins at 0 and can be read twice. A pipe is copied."""
    with ExitStack() as stack:
        file = stack.enter_context(open_input(source))
        if not can_seek(file) or file.tell():
            piped, file = file, stack.enter_context(tempfile.TemporaryFile())
            shutil.copyfileobj(piped, file)
            file.seek(0)
        yield file


def packets_among(events: Iterable[Event], reading: Reading) -> Iterator[Packet]:
    """The rest is reported as damage."""
    for event in events:
        if isinstance(event, Packet):
            yield event
        else:
            reading.report_damage(str(event))
