"""Encoding many videos, one after another."""

import math
from contextlib import suppress
from functools import cache, partial
from pathlib import Path

from bitstream.errors import LqvError, SettingError
from pipelines.cli.encoding import Encoding
from pipelines.cli.long_jobs import ending_of
from pipelines.cli.out_folder import targets_in
from pipelines.cli.session import was_interrupted
from pipelines.cli.terminal import CONCEALED, FAILED, explain, printable, say
from pipelines.jobs.origin import Origin
from pipelines.jobs.work_folder import is_work_folder, work_folder_of
from pipelines.notices import notices
from pipelines.reader import files_of
from pipelines.report import Report, one_line, total


def encode_all(encoding: Encoding, folder: Path, names: list[str]) -> int:
    """Goes on past a video that fails, and sums up. Gives the exit status."""
    origin_of = cache(partial(_origin, encoding))
    targets = targets_in(folder, names, origin_of)
    for flag, path in {"--report": encoding.report, "--trace": encoding.trace}.items():
        if path and len(targets) > 1:
            raise SettingError(f"{flag} is for one video, not several")
    folder.mkdir(parents=True, exist_ok=True)
    coded_inputs = [Path(name) for name in targets if name.endswith(".lqv")]
    done: dict[str, Report] = {}
    failed, passed_over = [], 0
    for source, target in targets.items():
        if was_interrupted():
            break
        try:
            figures = _encode(encoding, source, origin_of(source), target, coded_inputs)
        except (LqvError, OSError, MemoryError) as error:
            message = explain(error)
            say(f"error: {message}" if source in message else f"error: {source}: {message}")
            failed.append(source)
            continue
        if figures is None:
            passed_over += 1
        else:
            done[source] = figures
            print(printable(f"{target}: {one_line(figures)}"), flush=True)
    damaged = [source for source, figures in done.items() if figures["damage"]]
    print(f"encoded {len(done)} of {len(targets)}: {total(list(done.values()))}")
    if passed_over:
        print(f"done before: {passed_over}")
    for label, sources in (("damaged", damaged), ("failed", failed)):
        if sources:
            print(printable(f"{label}: {', '.join(sources)}"))
    return FAILED if failed else CONCEALED if damaged else 0


def _origin(encoding: Encoding, source: str) -> Origin | None:
    """None for an input that cannot be read, as its encode will say."""
    with suppress(OSError):
        return Origin.of(source, files_of(source), encoding.recipe(source))
    return None


def _encode(
    encoding: Encoding, source: str, origin: Origin | None, target: Path, inputs: list[Path]
) -> Report | None:
    """None if it was done before."""
    is_own = False
    if encoding.jobs.resume and origin and target.is_file():
        earlier = Origin.read(target)
        change = origin.change_from(earlier) if earlier else ""
        if change and not encoding.force:
            raise LqvError(f"{change} since {target} was made: replace it with --force")
        if not change and _is_done(target, encoding.target_size):
            if earlier is None:
                notices.warning("%s counts as done, but does not say what it is made from", target)
            return None
        is_own = earlier is not None or not target.stat().st_size  # As a power cut may leave it.
    target.parent.mkdir(parents=True, exist_ok=True)
    said = bytes(origin) if origin and encoding.format != 1 else b""
    return encoding.encode(source, str(target), inputs, is_own, said)


def _is_done(target: Path, most_bytes: int | None) -> bool:
    """A whole file may still be an attempt at a target that was to be followed by another."""
    if is_work_folder(work_folder_of(target)) or target.stat().st_size > (most_bytes or math.inf):
        return False
    return ending_of(target) == (True, None)
