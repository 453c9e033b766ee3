"""Which of the names given to `lqv encode` are inputs, and what each one's output is called."""

import glob
import mimetypes
from collections import Counter
from pathlib import Path

from bitstream.chunks import MAGIC
from bitstream.errors import SettingError
from pipelines.files import STANDARD_STREAM, path_of
from pipelines.media.numbered import Numbering
from pipelines.media.writing.writer import SUFFIXES
from pipelines.reader import RAW_SUFFIXES

MANY = "to encode several videos, add --out-dir FOLDER"


def target_among(names: list[str]) -> str:
    """The output of a call with one input: the second name, or else one beside the first."""
    if len(names) > 2:
        raise SettingError(f"encode takes IN and OUT.lqv, not {len(names)} names; {MANY}")
    if len(names) == 1:
        return str(Path(names[0]).with_name(_stem(names[0]) + ".lqv"))
    check_lqv_name(names[1], "encode", f"; {MANY}")
    return names[1]


def check_lqv_name(name: str, command: str, advice: str = "") -> None:
    if (target := path_of(name)) and _is_video(target):
        raise SettingError(f"{target} is a video, and never taken for the output{advice}")
    if target and target.suffix.lower() in SUFFIXES:
        raise SettingError(f"{command} writes an .lqv file, so {target} would be misnamed")


def targets_in(folder: Path, names: list[str]) -> dict[str, Path]:
    """By input. Videos whose names differ only in their extensions keep those."""
    sources = list(dict.fromkeys(expanded(names)))
    stems = Counter(_stem(source).casefold() for source in sources)
    targets: dict[str, Path] = {}
    taken: set[str] = set()
    for source in sources:
        stem = _stem(source)
        name = base = stem if stems[stem.casefold()] == 1 else stem + Path(source).suffix
        copy = 1
        while name.casefold() in taken:  # The same name, from another folder.
            name = f"{base}-{(copy := copy + 1)}"
        taken.add(name.casefold())
        targets[source] = folder / f"{name}.lqv"
    return targets


def expanded(names: list[str]) -> list[str]:
    """Windows' shells leave a pattern to the program."""
    matches = ([name] if Path(name).exists() else sorted(glob.glob(name)) for name in names)
    return [each for name, found in zip(names, matches, strict=True) for each in found or [name]]


def _stem(source: str) -> str:
    path = Path(source)
    if source == STANDARD_STREAM or (source.startswith("camera:") and not path.exists()):
        raise SettingError(f"{source} has no name to go by: name the output, as in {source} a.lqv")
    if not path.exists() and (numbering := Numbering.of(path)):
        return numbering.before.rstrip("-_. ") or path.absolute().parent.name or "pictures"
    if not path.name:
        raise SettingError(f"{source} is a folder: name the videos in it")
    return path.stem


def _is_video(path: Path) -> bool:
    """By its name or, since any name may be given, by its content."""
    if not path.is_file() or path.suffix.lower() == ".lqv":
        return False
    with path.open("rb") as file:
        if MAGIC.startswith(file.read(len(MAGIC))):
            return False
    kind = (mimetypes.guess_type(path.name)[0] or "").partition("/")[0]
    if path.suffix.lower() in (*SUFFIXES, *RAW_SUFFIXES) or kind in ("video", "audio", "image"):
        return True
    from pipelines.media.reading.ffmpeg_input import has_video

    return has_video(path)
