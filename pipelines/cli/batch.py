"""Encoding many videos, one after another."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from bitstream.errors import LqvError
from pipelines.cli.terminal import CONCEALED, FAILED, explain, printable, say, was_interrupted
from pipelines.report import one_line, total

Report = dict[str, Any]


def encode_all(targets: Mapping[str, Path], encode_one: Callable[[str, str], Report]) -> int:
    """Goes on past a video that fails, and sums up. Gives the exit status."""
    done: dict[str, Report] = {}
    failed = []
    for source, target in targets.items():
        if was_interrupted():
            break
        try:
            done[source] = encode_one(source, str(target))
        except (LqvError, OSError, MemoryError) as error:
            message = explain(error)
            say(f"error: {message}" if source in message else f"error: {source}: {message}")
            failed.append(source)
        else:
            print(printable(f"{target}: {one_line(done[source])}"), flush=True)
    damaged = [source for source, figures in done.items() if figures["damage"]]
    print(f"encoded {len(done)} of {len(targets)}: {total(list(done.values()))}")
    for label, sources in (("damaged", damaged), ("failed", failed)):
        if sources:
            print(printable(f"{label}: {', '.join(sources)}"))
    return FAILED if failed else CONCEALED if damaged else 0
